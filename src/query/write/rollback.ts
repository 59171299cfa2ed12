import type { ColumnMeta, FieldMeta } from '../../entity/metadata.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import type { Model } from '../model.js';
import type { ReadRequest } from '../read/read-request.js';
import type { Session } from '../session.js';
import { holderOf } from './field-values.js';
import type { RowHistory } from './row-history.js';
import { identityOf } from './row-order.js';

/** Call this before inserting. A rollback then takes away the keys, versions and generated values that rows get. */
export function forgetInsertOnRollback(session: Session, model: Model, instances: readonly Fields[]): void {
  if (!session.inTransaction) {
    return;
  }
  const made = model.meta.columns.filter(({ generated, role }) => generated !== undefined || role === 'version');
  const keys = made.filter(({ path }) => path.length === 1).map(({ key }) => key);
  const embedded = made.filter(({ path }) => path.length > 1);
  for (const instance of made.length > 0 ? instances : []) {
    session.restoreOnRollback(instance, keys);
    for (const column of embedded) {
      const holder = holderOf(instance, column);
      if (holder) {
        session.restoreOnRollback(holder, [column.key]);
      }
    }
  }
}

/** Call this before `setField`, which replaces an embedded object rather than changing it. */
export function restoreFieldsOnRollback(session: Session, instance: Fields, fields: readonly FieldMeta[]): void {
  if (session.inTransaction && fields.length > 0) {
    session.restoreOnRollback(
      instance,
      fields.map(({ path }) => path[0]!),
    );
  }
}

/** For an instance that a write has made from its result, and that therefore never held the earlier values. */
export function assignOnRollback(session: Session, instance: Fields, earlier: Fields): void {
  const keys = Object.keys(earlier);
  const present = Object.fromEntries(keys.map((key) => [key, instance[key]]));
  Object.assign(instance, earlier);
  session.restoreOnRollback(instance, keys);
  Object.assign(instance, present);
}

/** Call this for instances whose rows were just inserted. */
export function noteInserts(session: Session, model: Model, instances: readonly Fields[]): void {
  const history = historyFor(session, model);
  if (!history) {
    return;
  }
  for (const instance of instances) {
    history.noteInsert(model, idOf(model, instance));
  }
}

/** Call this when a caller's instance was written. `key` and `version` are those of its row before the write. */
export function noteUpdate(session: Session, model: Model, instance: Fields, key: Fields, version?: unknown): void {
  const history = historyFor(session, model);
  if (!history) {
    return;
  }
  const id = idOf(model, key);
  if (version !== undefined) {
    history.noteUpdate(model, id, version as number);
  }
  session.restoreOnRollback(instance, [], { model, id, isResult: false });
}

/** For the instances that an UPDATE gave back. It raised each version by one. `key` is their row's, if it changed that. */
export function noteUpdatedResults(session: Session, model: Model, instances: readonly Fields[], key?: Fields): void {
  const history = historyFor(session, model);
  if (!history) {
    return;
  }
  const version = model.roles.version?.column.key;
  for (const instance of instances) {
    const id = idOf(model, key ?? instance);
    if (version !== undefined) {
      history.noteUpdate(model, id, (instance[version] as number) - 1);
    }
    session.restoreOnRollback(instance, [], { model, id, isResult: true });
  }
}

/** Call this ahead of an UPDATE that does not give back its rows. */
export function noteUnknownUpdates(session: Session, model: Model): void {
  if (model.roles.version) {
    session.rowHistory()?.noteUnknownUpdates(model);
  }
}

/** Makes instances that a write gave out follow their rows, whichever call of the transaction changed those. */
export function followRows(session: Session, model: Model, instances: readonly Fields[]): void {
  if (!historyFor(session, model)) {
    return;
  }
  for (const instance of instances) {
    session.restoreOnRollback(instance, [], { model, id: idOf(model, instance), isResult: true });
  }
}

/** `followRows` for the related rows that `request` has loaded into the owners. */
export function followIncluded(session: Session, request: ReadRequest, owners: readonly Fields[]): void {
  for (const { join, request: inner } of request.includes) {
    // Plain objects cannot be written back, and may lack their keys.
    if (!inner.select) {
      const related = new Set(owners.flatMap((owner) => owner[join.relation.property] ?? []) as Fields[]);
      followRows(session, inner.model, [...related]);
      followIncluded(session, inner, [...related]);
    }
  }
}

/** Without a version or a generated key, a rollback leaves nothing wrong on an instance. */
function historyFor(session: Session, { roles, meta }: Model): RowHistory | undefined {
  const needsHistory = session.inTransaction && (roles.version !== undefined || meta.primaryKey.some(isGenerated));
  return needsHistory ? session.rowHistory() : undefined;
}

function isGenerated({ generated }: ColumnMeta): boolean {
  return generated !== undefined;
}

function idOf(model: Model, instance: Fields): unknown {
  return identityOf(model, model.meta.primaryKey, instance);
}
