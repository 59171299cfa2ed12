import { andThen, type MaybePromise } from '../../../engine/connection.js';
import type { ColumnMeta, FieldMeta } from '../../../entity/metadata.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { watchFields } from '../../hook-changes.js';
import { hasHooks, runHooks, withHooks } from '../../hooks.js';
import { keyOf, notFound } from '../../key.js';
import { isNormalizedOnRead, type Model } from '../../model.js';
import type { Session } from '../../session.js';
import { chooseRows, type Outcome, rowCount } from '../chosen-rows.js';
import { classValue, isSameObject, normalizeField, setField } from '../field-values.js';
import { Increment } from '../increment.js';
import { explainMiss, type Row, type RowScope, readRow, rowByKey, rowOf, withLockedRow, writeRow } from '../one-row.js';
import { assignOnRollback, followRows, noteUpdate, noteUpdatedResults, restoreFieldsOnRollback } from '../rollback.js';
import { assigner } from './later-assignments.js';
import { type Changes, type Entries, type IsHeld, parseChanges, patchEntries, withoutOwnKey } from './patch.js';
import { quickUpdate } from './quick-update.js';
import { updateRows } from './update-rows.js';

/** Without a patch, it writes every column. */
export function updateInstance(
  session: Session,
  model: Model,
  instance: Fields,
  patch: unknown,
  scope: RowScope,
): MaybePromise<Fields> {
  const quick = isUnrestricted(scope)
    ? quickUpdate(session, model, keyOf(model, instance), patch, instance)
    : undefined;
  if (quick !== undefined) {
    return finishQuickly(session, model, instance, patch as Fields, quick);
  }
  const row = rowOf(model, instance, scope);
  const entries = patch === undefined ? undefined : patchEntries(model, patch);
  if (hasHooks(model, 'update')) {
    return writeBetweenHooks(session, row, instance, entries);
  }
  return entries
    ? writeInstance(session, row, instance, entries, heldBy(instance))
    : writeWhole(session, row, instance);
}

function finishQuickly(
  session: Session,
  model: Model,
  instance: Fields,
  patch: Fields,
  quick: MaybePromise<Outcome>,
): MaybePromise<Fields> {
  // While the write waits, its caller may fill the patch anew for the next.
  const written = quick instanceof Promise ? { ...patch } : patch;
  const assign = assigner(session, instance, quick);
  return andThen(quick, (count) => {
    if (!count) {
      throw notFound(model);
    }
    noteUpdate(session, model, instance, instance);
    assign(() => Object.assign(instance, written));
    return instance;
  });
}

export function updateByKey(
  session: Session,
  model: Model,
  key: unknown,
  patch: unknown,
  scope: RowScope,
): MaybePromise<Fields> {
  const quick = isUnrestricted(scope) ? quickUpdate(session, model, key, patch) : undefined;
  if (quick !== undefined) {
    return andThen(quick, (rows) => {
      followRows(session, model, rows as Fields[]);
      return (rows as Fields[])[0] ?? throwNotFound(model);
    });
  }
  const row = rowByKey(model, key, scope);
  const entries = patchEntries(model, patch);
  if (hasHooks(model, 'update')) {
    return withLockedRow(session, row, 'update', (inner, instance) =>
      writeBetweenHooks(inner, rowOf(model, instance, scope), instance, entries),
    );
  }
  const stored = writeAndRead(session, row, parseChanges(model, withoutOwnKey(model, row.key, entries)));
  if (!model.meta.hooks.afterLoad) {
    return stored;
  }
  return andThen(stored, (instance) => runHooks(model, 'afterLoad', [instance]).then(() => instance));
}

/** Gives the instances if `returning`, else their number. */
export function updateMany(
  session: Session,
  model: Model,
  where: unknown,
  patch: unknown,
  { withDeleted, returning }: { withDeleted: boolean; returning: boolean },
): MaybePromise<Outcome> {
  const rows = chooseRows(model, where, withDeleted);
  const changes = parseChanges(model, withoutOwnKey(model, {}, patchEntries(model, patch)));
  if (changes.version !== undefined) {
    throw model.error('a version counts up by itself. To test it, put it in the filter');
  }
  if (changes.assignments.length === 0) {
    throw model.error('the patch changes nothing. Give at least one value');
  }
  return returning
    ? updateRows(session, rows, changes, 'instance')
    : andThen(updateRows(session, rows, changes, []), rowCount);
}

/** Writes the entries, and on success gives them to the instance. */
export function writeInstance(
  session: Session,
  original: Row,
  instance: Fields,
  entries: Entries,
  isHeld?: IsHeld,
): MaybePromise<Fields> {
  const { model } = original;
  const changes = parseChanges(model, withoutOwnKey(model, original.key, entries), isHeld);
  const row = changes.version === undefined ? original : { ...original, version: changes.version };
  if (changes.assignments.length === 0) {
    noteUpdate(session, model, instance, row.key);
    return readRow(session, row).then(() => instance);
  }
  const computed = computedColumns(model, changes);
  const written = writeRow(session, row, (inner, rows) => updateRows(inner, rows, changes, computed));
  const assign = assigner(session, instance, written);
  return andThen(written, (outcome) => {
    if (rowCount(outcome) === 0) {
      return explainMiss(session, row, changes.changedInPart);
    }
    const computedValues: Entries = computed.map((column) => [column, (outcome as Fields[])[0]![column.property]]);
    if (model.roles.version) {
      computedValues.push([model.roles.version.column, (row.version as number) + 1]);
    }
    noteUpdate(session, model, instance, row.key, row.version);
    assign(() => applyChanges(session, model, instance, changes, computedValues));
    return instance;
  });
}

/** Nothing tells which fields the caller has changed, so each counts as one that the instance held. */
function writeWhole(session: Session, row: Row, instance: Fields): MaybePromise<Fields> {
  const fields = row.model.meta.fields.filter((field) => !isManaged(field));
  return writeInstance(session, row, instance, entriesOf(row.model, fields, instance), () => true);
}

function writeAndRead(session: Session, byKey: Row, changes: Changes): MaybePromise<Fields> {
  const row = { ...byKey, version: changes.version };
  if (changes.assignments.length === 0) {
    return readRow(session, row).then((stored) => {
      followRows(session, row.model, [stored]);
      return stored;
    });
  }
  const written = writeRow(session, row, (inner, rows) => updateRows(inner, rows, changes, 'instance'));
  return andThen(written, (outcome) => {
    const instances = outcome as Fields[];
    const [stored] = instances;
    if (!stored) {
      return explainMiss(session, row, changes.changedInPart);
    }
    noteUpdatedResults(session, row.model, instances, row.key);
    if (session.inTransaction && changes.assignments.some(({ accessor }) => accessor.column.primary)) {
      assignOnRollback(session, stored, row.key);
    }
    return stored;
  });
}

/** The hooks see the patch on the instance, and what they change is written with it. */
async function writeBetweenHooks(session: Session, row: Row, instance: Fields, patch?: Entries): Promise<Fields> {
  const { model } = row;
  const increments = patch?.filter(([, value]) => value instanceof Increment) ?? [];
  const values = patch?.filter(([, value]) => !(value instanceof Increment)) ?? [];
  const isHeld = heldBy({ ...instance });
  let changedByHooks: () => FieldMeta[];
  const prepare = (inner: Session): void => {
    restoreFieldsOnRollback(inner, instance, managedFields(values));
    for (const [field, value] of values) {
      setField(model, instance, field, value);
    }
    changedByHooks = watchFields(model.meta.fields, instance);
  };
  const write = (inner: Session): MaybePromise<Fields> => {
    if (!patch) {
      return writeWhole(inner, row, instance);
    }
    const fields = outermost([...values.map(([field]) => field), ...changedByHooks()]);
    return writeInstance(inner, row, instance, [...entriesOf(model, fields, instance), ...increments], isHeld);
  };
  await withHooks(session, model, 'update', [instance], { prepare, write });
  return instance;
}

/** The columns whose new values only the database knows. */
function computedColumns(model: Model, { assignments }: Changes): ColumnMeta[] {
  const sums = assignments.filter(({ kind }) => kind === 'increment').map(({ accessor }) => accessor.column);
  return [...sums, ...model.generated.filter(({ generated }) => generated === 'always')];
}

/** A rollback leaves the caller's own values on the instance, so that they can be written again. */
function applyChanges(session: Session, model: Model, instance: Fields, changes: Changes, computed: Entries): void {
  if (session.inTransaction) {
    restoreFieldsOnRollback(session, instance, [...managedFields(changes.values), ...computed.map(([field]) => field)]);
  }
  for (const [field, value] of [...changes.values, ...computed]) {
    setField(model, instance, field, value);
  }
  for (const { accessor } of changes.assignments) {
    if (isNormalizedOnRead(accessor.column)) {
      normalizeField(model, accessor.column, instance);
    }
  }
}

function managedFields(entries: Entries): FieldMeta[] {
  return entries.map(([field]) => field).filter(isManaged);
}

/** Whether a field is a key, or is one that mirrorm or the database keeps up. */
function isManaged(field: FieldMeta): boolean {
  return field.kind === 'column' && (field.primary || field.role !== undefined || field.generated === 'always');
}

/** Leaves out the fields that lie inside another of them. */
function outermost(fields: readonly FieldMeta[]): FieldMeta[] {
  const isInside = ({ property }: FieldMeta): boolean =>
    fields.some((other) => property.startsWith(`${other.property}.`));
  return [...new Set(fields)].filter((field) => !isInside(field));
}

/** A patch that was spread from the instance has the instance's own Dates and JSON values. */
function heldBy(instance: Fields): IsHeld {
  return (column, value) => isSameObject(value, valueAt(instance, column.path));
}

function entriesOf(model: Model, fields: readonly FieldMeta[], instance: Fields): Entries {
  return fields.map((field) => [field, classValue(model, field, valueAt(instance, field.path))]);
}

function isUnrestricted({ guard, withDeleted }: RowScope): boolean {
  return guard === undefined && !withDeleted;
}

function throwNotFound(model: Model): never {
  throw notFound(model);
}
