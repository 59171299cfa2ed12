import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Fields } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { hasHooks, withHooks } from '../hooks.js';
import { keyFilter } from '../key.js';
import type { Model } from '../model.js';
import { count } from '../read/find.js';
import type { Session } from '../session.js';
import { parseChanges } from './patch.js';
import { explainMiss, type Row, rowOf, rowsOf, withLockedRow, writeInstance } from './update.js';
import { chooseRows, deleteRows, type Rows, rowCount, updateRows } from './write-rows.js';
import type { DeleteOptions } from './write-types.js';

// A delete is soft exactly when it does not see deleted rows, so `withDeleted` carries the choice.
function isHard(model: Model, options: unknown): boolean {
  return checkOptions<DeleteOptions>(model.meta.name, options, ['hard']).hard === true || !model.roles.deletedAt;
}

export function deleteInstance(session: Session, model: Model, instance: Fields, options: unknown): MaybePromise<void> {
  const row = rowOf(model, instance, isHard(model, options));
  const write = (inner: Session): MaybePromise<void> =>
    row.withDeleted
      ? deleteRow(inner, row)
      : andThen(writeInstance(inner, row, instance, [[model.roles.deletedAt!.column, new Date()]]), () => {});
  return hasHooks(model, 'delete') ? withHooks(session, model, 'delete', [instance], { write }) : write(session);
}

export function deleteByKey(session: Session, model: Model, given: unknown, options: unknown): MaybePromise<void> {
  const [key, withDeleted] = [keyFilter(model, given), isHard(model, options)];
  if (!hasHooks(model, 'delete')) {
    return deleteRow(session, { model, key, version: undefined, withDeleted });
  }
  return withLockedRow(session, model, key, withDeleted, (inner, instance) =>
    deleteInstance(inner, model, instance, options),
  );
}

export function deleteMany(session: Session, model: Model, where: unknown, options: unknown): MaybePromise<number> {
  const rows = chooseRows(model, where, isHard(model, options));
  if (!rows.withDeleted || !cascadesToItself(model)) {
    return remove(session, rows);
  }
  // SQLite does not count a matching row that a cascade removed before its turn.
  return session.atomically(async (inner) => {
    const matching = await count(inner, model, where, { withDeleted: true });
    await remove(inner, rows);
    return matching;
  });
}

function cascadesToItself({ meta, models }: Model): boolean {
  const parents = new Set([meta]);
  for (const entity of parents) {
    for (const relation of entity.relations.filter(({ options }) => options.onDelete === 'cascade')) {
      const { target } = models.schema.joins.get(relation)!;
      if (target === meta) {
        return true;
      }
      parents.add(target);
    }
  }
  return false;
}

/** The patch that undoes a soft delete. */
export function restoration(model: Model): Fields {
  if (!model.roles.deletedAt) {
    throw model.error('only an entity with @DeletedAt can be restored');
  }
  return { [model.roles.deletedAt.column.key]: null };
}

function deleteRow(session: Session, row: Row): MaybePromise<void> {
  return andThen(remove(session, rowsOf(row)), (removed) => (removed === 0 ? explainMiss(session, row) : undefined));
}

function remove(session: Session, rows: Rows): MaybePromise<number> {
  if (rows.withDeleted) {
    return deleteRows(session, rows);
  }
  const marked = parseChanges(rows.model, [[rows.model.roles.deletedAt!.column, new Date()]]);
  return andThen(updateRows(session, rows, marked, []), rowCount);
}
