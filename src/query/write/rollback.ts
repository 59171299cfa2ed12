import type { FieldMeta } from '../../entity/metadata.js';
import type { Fields } from '../../mapping/instantiate.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { holderOf } from './field-values.js';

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

/** For the instances that an UPDATE gave back. It raised each version by one. */
export function lowerVersionsOnRollback(session: Session, model: Model, instances: readonly Fields[]): void {
  const key = model.roles.version?.column.key;
  if (!session.inTransaction || key === undefined) {
    return;
  }
  for (const instance of instances) {
    assignOnRollback(session, instance, { [key]: (instance[key] as number) - 1 });
  }
}
