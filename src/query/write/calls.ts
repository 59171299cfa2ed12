import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { restoringOnFailure, runHooks } from '../hooks.js';
import type { Model } from '../model.js';
import { loadInto, parseLoad } from '../read/load.js';
import type { Session } from '../session.js';
import { type Outcome, rowCount } from './chosen-rows.js';
import { deleteByKey, deleteInstance, deleteMany, isHard, restoration } from './delete.js';
import { insertOne, insertRows } from './insert/insert.js';
import { insertNew } from './insert/insert-new.js';
import { checkDistinct, checkList, pathInList, pathOfOnlyRow, toInstance } from './insert/new-row.js';
import { SuppliedKeys } from './insert/supplied-keys.js';
import { ANY_LIVE_ROW, type RowScope } from './one-row.js';
import { hasNestedWrites, nestedInInstance } from './relations/nested-data.js';
import { NestedWriter } from './relations/nested-write.js';
import { followIncluded, followRows, noteUnknownUpdates, noteUpdatedResults } from './rollback.js';
import { inKeyOrder } from './row-order.js';
import { updateByKey, updateInstance, updateMany } from './update/update.js';
import { conflictTarget } from './upsert/conflict-target.js';
import { upsertRows } from './upsert/upsert.js';
import { parseUpsert } from './upsert/upsert-plan.js';

// Each function here is one call of a `Database`. It reads the call's options, and chooses the steps that serve them.

/** The options of any write, as they may arrive at run time. */
interface WriteOptions {
  where: unknown;
  include: unknown;
  onConflict: unknown;
  on: unknown;
  update: unknown;
  hard: boolean;
  returning: boolean;
  withDeleted: boolean;
}

/** The row that a call names. */
export type Named = { instance: Fields } | { instance?: undefined; key: unknown };

type Work<T> = (session: Session) => MaybePromise<T>;

export function insertCall(session: Session, model: Model, data: unknown, given: unknown): MaybePromise<unknown> {
  const keys = new SuppliedKeys();
  const inserted =
    given === undefined
      ? insertData(session, model, data, keys)
      : withInclude(session, model, readOptions(model, given, ['include']).include, (inner) =>
          insertData(inner, model, data, keys),
        );
  return andThen(inserted, (instance) => keys.settle(session, instance));
}

export async function insertManyCall(session: Session, model: Model, data: unknown, given: unknown): Promise<unknown> {
  const { include, onConflict } = readOptions(model, given, ['include', 'onConflict']);
  if (onConflict !== undefined && onConflict !== 'ignore') {
    throw model.error("onConflict can only be 'ignore'. To change the rows that exist, use upsert");
  }
  const list = checkList(model, data);
  const isNested = list.some((row) => hasNestedWrites(model, row));
  if (isNested && onConflict) {
    throw model.error('onConflict cannot go with create or linkTo. Insert the rows first, then relate the new ones');
  }
  const keys = new SuppliedKeys();
  const inserted = await withInclude(session, model, include, (outer) => {
    if (isNested) {
      return insertNested(outer, model, list, pathInList, keys);
    }
    const rows = { model, instances: list.map((row) => toInstance(model, row)), pathOf: pathInList };
    const givenInstances = list.filter((row, position) => row === rows.instances[position]);
    checkDistinct(model, givenInstances);
    return onConflict ? insertNew(outer, rows, keys) : insertRows(outer, rows, keys);
  });
  return keys.settle(session, inserted);
}

export async function upsertCall(session: Session, model: Model, data: unknown, given: unknown): Promise<unknown> {
  const { on = [], update, include } = readOptions(model, given, ['on', 'update', 'include']);
  const columns = [on].flat().map((property) => model.accessor(property).column);
  const target = conflictTarget(model, [...new Set(columns)]);
  if (!target) {
    throw model.error('on must name the primary key, or properties that are declared unique');
  }
  const request = { ...parseUpsert(model, target, update), sparesKeys: session.inTransaction };
  const isList = Array.isArray(data);
  const list = isList ? checkList(model, data) : [data];
  if (list.some((row) => hasNestedWrites(model, row))) {
    throw model.error('upsert takes no create or linkTo. Upsert the rows first, then relate them');
  }
  const keys = new SuppliedKeys();
  const stored = await withInclude(session, model, include, (outer) =>
    upsertRows(outer, request, list, isList ? pathInList : pathOfOnlyRow, keys),
  );
  await keys.settle(session, undefined);
  await runHooks(model, 'afterLoad', stored);
  return isList ? stored : stored[0];
}

export function updateCall(
  session: Session,
  model: Model,
  row: Named,
  patch: unknown,
  given: unknown,
): MaybePromise<Fields> {
  if (patch === undefined && hasNestedWrites(model, row.instance)) {
    throw nestedInInstance(model);
  }
  if (given === undefined && !hasNestedWrites(model, patch)) {
    return updateNamed(session, model, row, patch, ANY_LIVE_ROW);
  }
  return updateWithOptions(session, model, row, patch, given, false);
}

export function restoreCall(session: Session, model: Model, row: Named, given: unknown): MaybePromise<Fields> {
  return updateWithOptions(session, model, row, restoration(model), given, true);
}

export function updateManyCall(
  session: Session,
  model: Model,
  where: unknown,
  patch: unknown,
  given: unknown,
): MaybePromise<Outcome> {
  const options = readOptions(model, given, ['withDeleted', 'returning', 'include']);
  const { withDeleted = false, returning = false, include } = options;
  const write: Work<Outcome> = (inner) => updateMany(inner, model, where, patch, { withDeleted, returning });
  if (returning) {
    return returnRows(session, model, write, { include, raisesVersions: true });
  }
  if (include !== undefined) {
    throw model.error('include needs rows to fill. Add { returning: true }');
  }
  noteUnknownUpdates(session, model);
  return write(session);
}

export function deleteCall(session: Session, model: Model, row: Named, given: unknown): MaybePromise<void> {
  const options = readOptions(model, given, ['where', 'hard']);
  const scope = { withDeleted: isHard(model, options.hard), guard: guardOf(model, options) };
  const deleted = row.instance
    ? deleteInstance(session, model, row.instance, scope)
    : deleteByKey(session, model, row.key, scope);
  return andThen(deleted, () => undefined);
}

export function deleteManyCall(session: Session, model: Model, where: unknown, given: unknown): MaybePromise<Outcome> {
  const options = readOptions(model, given, ['hard', 'returning']);
  const how = { hard: isHard(model, options.hard), returning: options.returning === true };
  const write: Work<Outcome> = (inner) => deleteMany(inner, model, where, how);
  if (how.returning) {
    return returnRows(session, model, write, { include: undefined, raisesVersions: !how.hard });
  }
  if (!how.hard) {
    noteUnknownUpdates(session, model);
  }
  return andThen(write(session), rowCount);
}

function readOptions(model: Model, given: unknown, known: readonly (keyof WriteOptions)[]): Partial<WriteOptions> {
  return checkOptions<WriteOptions>(model.meta.name, given, known);
}

function guardOf(model: Model, options: Partial<WriteOptions>): unknown {
  if ('where' in options && options.where === undefined) {
    throw model.error('where is undefined, which would leave the write unguarded. Check where it comes from');
  }
  return options.where;
}

function insertData(session: Session, model: Model, data: unknown, keys: SuppliedKeys): MaybePromise<Fields> {
  if (hasNestedWrites(model, data)) {
    return insertNested(session, model, [data], pathOfOnlyRow, keys).then(([instance]) => instance!);
  }
  return insertOne(session, model, toInstance(model, data), keys);
}

function insertNested(
  session: Session,
  model: Model,
  list: readonly unknown[],
  pathOf: (position: number) => string,
  keys: SuppliedKeys,
): Promise<Fields[]> {
  const rows = list.map((data, position) => ({ data, path: pathOf(position) }));
  return inOneTransaction(session, model, (inner) => new NestedWriter(inner, keys).insert(model, rows));
}

function updateNamed(
  session: Session,
  model: Model,
  row: Named,
  patch: unknown,
  scope: RowScope,
): MaybePromise<Fields> {
  return row.instance
    ? updateInstance(session, model, row.instance, patch, scope)
    : updateByKey(session, model, row.key, patch, scope);
}

function updateWithOptions(
  session: Session,
  model: Model,
  row: Named,
  patch: unknown,
  given: unknown,
  withDeleted: boolean,
): MaybePromise<Fields> {
  const options = readOptions(model, given, ['where', 'include']);
  const scope = { withDeleted, guard: guardOf(model, options) };
  const isNested = hasNestedWrites(model, patch);
  if (!isNested && options.include === undefined) {
    return updateNamed(session, model, row, patch, scope);
  }
  const keys = new SuppliedKeys();
  const writePlain: Work<Fields> = (inner) => updateNamed(inner, model, row, patch, scope);
  const writeNested: Work<Fields> = (outer) =>
    inOneTransaction(outer, model, (inner) =>
      new NestedWriter(inner, keys).update(model, patch, (own) => updateNamed(inner, model, row, own, scope)),
    );
  const updated = restoringOnFailure(model, row.instance ? [row.instance] : [], async () =>
    withInclude(session, model, options.include, isNested ? writeNested : writePlain),
  );
  return updated.then((instance) => keys.settle(session, instance));
}

/** The transaction undoes the write if a row cannot be read, since the caller would never learn what was changed. */
async function returnRows(
  session: Session,
  model: Model,
  write: Work<Outcome>,
  { include, raisesVersions }: { include: unknown; raisesVersions: boolean },
): Promise<Fields[]> {
  const instances = await withInclude(session, model, include, async (outer) => {
    const written = (await outer.atomically(write)) as Fields[];
    if (raisesVersions) {
      noteUpdatedResults(outer, model, written);
    } else {
      followRows(outer, model, written);
    }
    return inKeyOrder(model, written);
  });
  await runHooks(model, 'afterLoad', instances);
  return instances;
}

/** Checks `include` ahead of the write, and reads the relations in the write's own transaction. */
function withInclude<Written extends Fields | readonly Fields[]>(
  session: Session,
  model: Model,
  include: unknown,
  write: Work<Written>,
): MaybePromise<Written> {
  if (include === undefined) {
    return write(session);
  }
  const request = parseLoad(model, include);
  return inOneTransaction(session, model, async (inner) => {
    const written = await write(inner);
    const owners = [written].flat() as Fields[];
    await loadInto(inner, request, owners);
    followIncluded(inner, request, owners);
    return written;
  });
}

/** An `@AfterLoad` hook may use the database, and must then join the transaction rather than wait for it. */
function inOneTransaction<T>(session: Session, { models }: Model, work: Work<T>): Promise<T> {
  const mayRunHooks = models.schema.entities.some(({ hooks }) => hooks.afterLoad);
  return session.atomically(work, mayRunHooks);
}
