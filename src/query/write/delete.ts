import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { ROOT } from '../filter/filter-sql.js';
import { hasHooks, withHooks } from '../hooks.js';
import type { Model } from '../model.js';
import { count } from '../read/find.js';
import type { Session } from '../session.js';
import { chooseRows, type Outcome, type Rows, readRows, rowCount, whereOfWrite } from './chosen-rows.js';
import { currentTime } from './defaults.js';
import { explainMiss, type Row, type RowScope, rowByKey, rowOf, withLockedRow, writeRow } from './one-row.js';
import { noteUpdatedResults } from './rollback.js';
import { type Entries, parseChanges } from './update/patch.js';
import { writeInstance } from './update/update.js';
import { updateRows } from './update/update-rows.js';

// Only a hard delete sees rows that are marked as deleted. So in this file `withDeleted` also says that it is hard.

export function deleteInstance(
  session: Session,
  model: Model,
  instance: Fields,
  scope: RowScope,
): MaybePromise<unknown> {
  const row = rowOf(model, instance, scope);
  const write = (inner: Session): MaybePromise<unknown> =>
    scope.withDeleted ? deleteRow(inner, row) : writeInstance(inner, row, instance, deletionMark(model));
  return hasHooks(model, 'delete') ? withHooks(session, model, 'delete', [instance], { write }) : write(session);
}

export function deleteByKey(session: Session, model: Model, key: unknown, scope: RowScope): MaybePromise<unknown> {
  const row = rowByKey(model, key, scope);
  if (!hasHooks(model, 'delete')) {
    return deleteRow(session, row);
  }
  const lock = scope.withDeleted ? 'delete' : 'update';
  return withLockedRow(session, row, lock, (inner, instance) => deleteInstance(inner, model, instance, scope));
}

/** Gives the instances if `returning`, else their number. */
export function deleteMany(
  session: Session,
  model: Model,
  where: unknown,
  { hard, returning }: { hard: boolean; returning: boolean },
): MaybePromise<Outcome> {
  const rows = chooseRows(model, where, hard);
  if (!hard || model.dialect.reportsCascadedRows || !cascadesToItself(model)) {
    return remove(session, rows, returning);
  }
  return session.atomically(async (inner) => {
    const matching = returning
      ? await readRows(inner, chooseRows(model, where, hard), 'delete')
      : await count(inner, model, where, { withDeleted: true });
    await remove(inner, rows, false);
    return matching;
  });
}

/** Whether a delete removes rows, rather than marking them. */
export function isHard(model: Model, hard = false): boolean {
  return hard || !model.roles.deletedAt;
}

/** The patch that undoes a soft delete. */
export function restoration(model: Model): Fields {
  if (!model.roles.deletedAt) {
    throw model.error('only an entity with @DeletedAt can be restored');
  }
  return { [model.roles.deletedAt.column.key]: null };
}

function cascadesToItself(model: Model): boolean {
  const ancestors = new Set([model]);
  for (const child of ancestors) {
    for (const { property } of child.meta.relations.filter(({ options }) => options.onDelete === 'cascade')) {
      const { target } = child.join(property);
      if (target.table === model.meta.table) {
        return true;
      }
      ancestors.add(model.models.of(target.class));
    }
  }
  return false;
}

function deleteRow(session: Session, row: Row): MaybePromise<void> {
  // A mark raises the version, and a rollback must know from where.
  const readsBack = !row.withDeleted && session.inTransaction && row.model.roles.version !== undefined;
  const outcome = writeRow(session, row, (inner, rows) => remove(inner, rows, readsBack));
  return andThen(outcome, (removed) => {
    if (readsBack) {
      noteUpdatedResults(session, row.model, removed as Fields[]);
    }
    return rowCount(removed) === 0 ? explainMiss(session, row) : undefined;
  });
}

function deletionMark(model: Model): Entries {
  const { column } = model.roles.deletedAt!;
  return [[column, currentTime(model, column)]];
}

function remove(session: Session, rows: Rows, returning: boolean): MaybePromise<Outcome> {
  const { model, call, withDeleted } = rows;
  if (!withDeleted) {
    return updateRows(session, rows, parseChanges(model, deletionMark(model)), returning ? 'instance' : []);
  }
  call.mark(returning ? 'delete returning' : 'delete');
  const { statement, bind } = call.plan(() => {
    const query = sql`delete from ${model.table(ROOT)}${whereOfWrite(rows)}`;
    return model.compileWrite(query, returning ? model.meta.columns : []);
  });
  const parameters = bind(call.values);
  return session.write<Outcome>(parameters, (connection) =>
    returning ? connection.read(statement, parameters, model.hydrate) : connection.write(statement, parameters),
  );
}
