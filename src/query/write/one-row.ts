import type { MaybePromise } from '../../engine/connection.js';
import type { EmbeddedMeta } from '../../entity/metadata.js';
import { type QueryError, StaleVersionError } from '../../errors.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { operand } from '../call.js';
import { runHooks } from '../hooks.js';
import { keyFilter, keyOf, notFound } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { chooseRows, type Outcome, type RowLock, type Rows, readRows, rowCount } from './chosen-rows.js';
import { followRows } from './rollback.js';

/** What a row must be like, beside its key, for a write to find it. */
export interface RowScope {
  withDeleted: boolean;
  /** The caller's `where`. A row that fails it counts as missing. */
  guard: unknown;
}

export const ANY_LIVE_ROW: RowScope = { withDeleted: false, guard: undefined };

export const ANY_ROW: RowScope = { withDeleted: true, guard: undefined };

/** The row that a write by key is for. */
export interface Row extends RowScope {
  model: Model;
  /** The key as a filter. */
  key: Fields;
  /** The version that the row must have, if any. */
  version: unknown;
}

const exactKeys = new WeakMap<Model, boolean>();

export function rowByKey(model: Model, key: unknown, { withDeleted, guard }: RowScope): Row {
  return { model, key: keyFilter(model, key), version: undefined, withDeleted, guard };
}

export function rowOf(model: Model, instance: Fields, scope: RowScope): Row {
  const row = rowByKey(model, keyOf(model, instance), scope);
  const { version } = model.roles;
  if (version) {
    row.version = operand(model, version, instance[version.column.key]);
  }
  return row;
}

/** False where the real table could have two rows for one key, as it may with a key that is finer than a Date. */
export function keyMatchesOneRow(model: Model): boolean {
  let isExact = exactKeys.get(model);
  if (isExact === undefined) {
    isExact = model.dialect.keyMatchesOneRow(model.meta);
    exactKeys.set(model, isExact);
  }
  return isExact;
}

/** Runs one statement on the row, and undoes it if it met more rows than that. */
export function writeRow(
  session: Session,
  row: Row,
  write: (session: Session, rows: Rows) => MaybePromise<Outcome>,
): MaybePromise<Outcome> {
  if (keyMatchesOneRow(row.model)) {
    return write(session, rowsOf(row));
  }
  return session.atomically(async (inner) => {
    const outcome = await write(inner, rowsOf(row));
    if (rowCount(outcome) > 1) {
      throw ambiguousKey(row.model);
    }
    return outcome;
  });
}

/** Reads the row, which must be there in the right version. It runs no hooks. */
export async function readRow(session: Session, row: Row, lock: RowLock = 'none'): Promise<Fields> {
  const { model, version } = row;
  const [stored, another] = await readRows(session, rowsOf({ ...row, version: undefined }), lock);
  if (!stored) {
    throw notFound(model, row.guard !== undefined);
  }
  if (another) {
    throw ambiguousKey(model);
  }
  if (version !== undefined && stored[model.roles.version!.column.key] !== version) {
    throw staleVersion(model);
  }
  return stored;
}

/** Hooks need an instance, so a call that names only a key loads it first. */
export function withLockedRow<T>(
  session: Session,
  row: Row,
  lock: RowLock,
  work: (session: Session, instance: Fields) => MaybePromise<T>,
): Promise<T> {
  return session.atomically(async (inner) => {
    const instance = await readRow(inner, row, lock);
    followRows(inner, row.model, [instance]);
    await runHooks(row.model, 'afterLoad', [instance]);
    return work(inner, instance);
  }, true);
}

/** Finds out why a write met no row. `changedInPart` are the embedded objects that it needed to be there. */
export async function explainMiss(
  session: Session,
  row: Row,
  changedInPart: readonly EmbeddedMeta[] = [],
): Promise<never> {
  const { model } = row;
  if (row.version === undefined && changedInPart.length === 0) {
    throw notFound(model, row.guard !== undefined);
  }
  await readRow(session, row);
  if (changedInPart.length === 0) {
    throw staleVersion(model);
  }
  const names = changedInPart.map(({ property }) => property).join(' or ');
  throw model.error(`${names} is null in this row, so it cannot be changed in part. Give the whole object`);
}

function rowsOf({ model, key, version, withDeleted, guard }: Row): Rows {
  if (version === undefined) {
    return chooseRows(model, key, withDeleted, guard);
  }
  const accessor = model.roles.version!;
  return chooseRows(model, { ...key, [accessor.column.key]: operand(model, accessor, version) }, withDeleted, guard);
}

function staleVersion({ meta }: Model): StaleVersionError {
  return new StaleVersionError(
    `${meta.name}: the row was changed after this version was read. Read it again, then retry. Nothing was changed.`,
  );
}

function ambiguousKey(model: Model): QueryError {
  return model.error(
    'several rows have this key, or keys that differ only in what JavaScript cannot tell apart. ' +
      'Give them distinct keys, or write them with raw SQL. Nothing was changed',
  );
}
