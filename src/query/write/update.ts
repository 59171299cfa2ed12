import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { FieldMeta } from '../../entity/metadata.js';
import { StaleVersionError } from '../../errors.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import { watchFields } from '../hook-changes.js';
import { hasHooks, runHooks, withHooks } from '../hooks.js';
import { identity, keyFilter, keyOf, notFound } from '../key.js';
import { isNormalizedOnRead, type Model } from '../model.js';
import { findAll } from '../read/find.js';
import type { Session } from '../session.js';
import { Increment } from './increment.js';
import { classValue, normalizeField } from './new-row.js';
import { type Changes, parseChanges, patchEntries, setField } from './patch.js';
import { quickUpdate } from './quick-update.js';
import { chooseRows, type Rows, rowCount, updateRows } from './write-rows.js';

type Entries = [FieldMeta, unknown][];

/** One row: its key as a filter, and the version that it must have. */
export interface Row {
  model: Model;
  key: Fields;
  version: unknown;
  withDeleted: boolean;
}

export function rowOf(model: Model, instance: Fields, withDeleted: boolean): Row {
  const { version } = model.roles;
  const key = keyFilter(model, keyOf(model, instance));
  return { model, key, version: version && operand(model, version, instance[version.column.key]), withDeleted };
}

export function rowsOf({ model, key, version, withDeleted }: Row): Rows {
  if (version === undefined) {
    return chooseRows(model, key, withDeleted);
  }
  const accessor = model.roles.version!;
  return chooseRows(model, { ...key, [accessor.column.key]: operand(model, accessor, version) }, withDeleted);
}

export function updateInstance(
  session: Session,
  model: Model,
  instance: Fields,
  patch: unknown,
  withDeleted = false,
): MaybePromise<Fields> {
  const quick = quickUpdate(session, model, keyOf(model, instance), patch, undefined);
  if (quick !== undefined) {
    return andThen(quick, (count) => (count ? Object.assign(instance, patch) : missing(model)));
  }
  const row = rowOf(model, instance, withDeleted);
  const given = patch === undefined ? undefined : patchEntries(model, patch);
  if (!hasHooks(model, 'update')) {
    return writeInstance(session, row, instance, given ?? allEntries(model, instance));
  }
  const increments = given?.filter(([, value]) => value instanceof Increment) ?? [];
  const set = given?.filter((entry) => !increments.includes(entry)) ?? [];
  let changedByHooks: () => FieldMeta[];
  const prepare = (): void => {
    for (const [field, value] of set) {
      setField(model, instance, field, value);
    }
    changedByHooks = watchFields(model.meta.fields, instance);
  };
  const write = (inner: Session): MaybePromise<Fields> => {
    if (!given) {
      return writeInstance(inner, row, instance, allEntries(model, instance));
    }
    const fields = new Set([...set.map(([field]) => field), ...changedByHooks()]);
    const isInside = ({ property }: FieldMeta): boolean =>
      [...fields].some((other) => property.startsWith(`${other.property}.`));
    const entries = entriesOf(
      model,
      [...fields].filter((field) => !isInside(field)),
      instance,
    );
    return writeInstance(inner, row, instance, [...entries, ...increments]);
  };
  return withHooks(session, model, 'update', [instance], { prepare, write }).then(() => instance);
}

export function updateByKey(
  session: Session,
  model: Model,
  key: unknown,
  patch: unknown,
  withDeleted = false,
): MaybePromise<Fields> {
  const quick = quickUpdate(session, model, key, patch, 'instance');
  if (quick !== undefined) {
    return andThen(quick, (rows) => (rows as Fields[])[0] ?? missing(model));
  }
  const filter = keyFilter(model, key);
  const entries = patchEntries(model, patch);
  if (hasHooks(model, 'update')) {
    return withLockedRow(session, model, filter, withDeleted, (inner, instance) =>
      updateInstance(inner, model, instance, patch, withDeleted),
    );
  }
  const changes = parseChanges(model, withoutOwnKey(model, filter, entries));
  const row = { model, key: filter, version: changes.version, withDeleted };
  if (changes.assignments.length === 0) {
    return untouched(session, row);
  }
  return andThen(updateRows(session, rowsOf(row), changes, 'instance'), (results) => {
    const [stored] = results as Fields[];
    if (!stored) {
      return explainMiss(session, row, changes);
    }
    return model.meta.hooks.afterLoad ? runHooks(model, 'afterLoad', [stored]).then(() => stored) : stored;
  });
}

export function updateMany(
  session: Session,
  model: Model,
  where: unknown,
  patch: unknown,
  options: unknown,
): MaybePromise<number> {
  const { withDeleted = false } = checkOptions<{ withDeleted: boolean }>(model.meta.name, options, ['withDeleted']);
  const rows = chooseRows(model, where, withDeleted);
  const changes = parseChanges(model, withoutOwnKey(model, {}, patchEntries(model, patch)));
  if (changes.version !== undefined) {
    throw model.error('a version counts up by itself. To test it, put it in the filter');
  }
  if (changes.assignments.length === 0) {
    throw model.error('the patch changes nothing. Give at least one value');
  }
  return andThen(updateRows(session, rows, changes, []), rowCount);
}

/** Hooks need an instance, so a call that names only a key loads it first. */
export function withLockedRow<T>(
  session: Session,
  model: Model,
  where: Fields,
  withDeleted: boolean,
  work: (session: Session, instance: Fields) => MaybePromise<T>,
): Promise<T> {
  return session.atomically(async (inner) => {
    const [instance] = await findAll(inner, model, { where, withDeleted, lock: 'update' });
    if (!instance) {
      throw notFound(model);
    }
    return work(inner, instance);
  }, true);
}

/** Writes the entries, and on success gives them to the instance. */
export function writeInstance(
  session: Session,
  original: Row,
  instance: Fields,
  entries: Entries,
): MaybePromise<Fields> {
  const { model } = original;
  const changes = parseChanges(model, withoutOwnKey(model, original.key, entries));
  const row = changes.version === undefined ? original : { ...original, version: changes.version };
  if (changes.assignments.length === 0) {
    return andThen(untouched(session, row), () => instance);
  }
  const readBack = [
    ...changes.assignments.filter(({ increment }) => increment).map(({ accessor }) => accessor.column),
    ...model.generated.filter(({ generated }) => generated === 'always'),
  ];
  return andThen(updateRows(session, rowsOf(row), changes, readBack), (outcome) => {
    if (rowCount(outcome) === 0) {
      return explainMiss(session, row, changes);
    }
    for (const [field, value] of changes.values) {
      setField(model, instance, field, value);
    }
    for (const { accessor } of changes.assignments) {
      if (isNormalizedOnRead(accessor.column)) {
        normalizeField(model, accessor.column, instance);
      }
    }
    for (const column of readBack) {
      setField(model, instance, column, (outcome as Fields[])[0]![column.property]);
    }
    if (model.roles.version) {
      instance[model.roles.version.column.key] = (row.version as number) + 1;
    }
    return instance;
  });
}

/** Finds out why a write met no row. */
export async function explainMiss(session: Session, row: Row, changes?: Changes): Promise<never> {
  const { model } = row;
  if (row.version === undefined && !changes?.within.length) {
    throw notFound(model);
  }
  await untouched(session, row);
  if (!changes?.within.length) {
    throw stale(model);
  }
  throw model.error(
    `${changes.within.map(({ property }) => property).join(' or ')} is null in this row, so it cannot be changed in part. Give the whole object`,
  );
}

/** What an update of nothing gives: the row, if it is there in the right version. */
async function untouched(session: Session, { model, key, version, withDeleted }: Row): Promise<Fields> {
  const [stored] = await findAll(session, model, { where: key, withDeleted, primary: true });
  if (!stored) {
    throw notFound(model);
  }
  if (version !== undefined && stored[model.roles.version!.column.key] !== version) {
    throw stale(model);
  }
  return stored;
}

function missing(model: Model): never {
  throw notFound(model);
}

function stale({ meta }: Model): StaleVersionError {
  return new StaleVersionError(
    `${meta.name}: the row was changed after this version was read. Read it again, then retry. Nothing was changed.`,
  );
}

/** A patch may repeat the row's key. It may change one only if the application supplies it. */
function withoutOwnKey(model: Model, key: Fields, entries: Entries): Entries {
  return entries.filter(([field, value]) => {
    if (field.kind !== 'column' || !field.primary) {
      return true;
    }
    const id = (given: unknown): unknown => identity([field], [operand(model, model.accessor(field.key), given)]);
    if (field.key in key && id(value) === id(key[field.key])) {
      return false;
    }
    if (field.generated) {
      throw model.error(`the generated key ${field.key} cannot be changed`);
    }
    return true;
  });
}

function allEntries(model: Model, instance: Fields): Entries {
  const isData = (field: FieldMeta): boolean =>
    field.kind === 'embedded' || !(field.primary || field.role || field.generated === 'always');
  return entriesOf(model, model.meta.fields.filter(isData), instance);
}

function entriesOf(model: Model, fields: readonly FieldMeta[], instance: Fields): Entries {
  return fields.map((field) => [field, classValue(model, field, valueAt(instance, field.path))]);
}
