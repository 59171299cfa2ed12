import { type EmbeddedMeta, embeddedAround, type FieldMeta } from '../../entity/metadata.js';
import { isRecord, kindOf } from '../../mapping/bad-value.js';
import { type Fields, valueAt } from '../../mapping/instantiate.js';
import { NUMBER_TYPES } from '../../mapping/value-check.js';
import { fillDefaults } from '../../validation/defaults.js';
import { Issues } from '../../validation/issues.js';
import { checkValue, hasRules } from '../../validation/validate.js';
import type { Accessor, Model } from '../model.js';
import { Increment } from './increment.js';
import { ownValue } from './new-row.js';

export interface Assignment {
  accessor: Accessor;
  /** The parameter to store, or the canonical amount to add. */
  value: unknown;
  increment: boolean;
}

/** A checked patch. */
export interface Changes {
  assignments: Assignment[];
  /** The new values of fields, for the instance. Increments are not among them. */
  values: [FieldMeta, unknown][];
  /** The version that the row must have, if the patch names one. */
  version: unknown;
  /** Nullable embedded objects that are changed in part, which only works where they are not null. */
  within: EmbeddedMeta[];
}

export function patchEntries(model: Model, patch: unknown): [FieldMeta, unknown][] {
  if (!isRecord(patch)) {
    throw model.error(`a patch must be an object, not ${kindOf(patch)}`);
  }
  const entries: [FieldMeta, unknown][] = [];
  for (const property of Object.keys(patch)) {
    const value = patch[property];
    if (value === undefined) {
      continue;
    }
    const field = model.field(property);
    entries.push([field, ownValue(model, field, value)]);
  }
  return entries;
}

/** Checks every value against its type and rules, and adds `@UpdatedAt` if anything changes. */
export function parseChanges(model: Model, entries: readonly [FieldMeta, unknown][]): Changes {
  const changes: Changes = { assignments: [], values: [], version: undefined, within: [] };
  const issues = new Issues();
  const { assignments } = changes;

  function assign(field: FieldMeta, value: unknown, absent: boolean): void {
    if (field.kind === 'embedded') {
      const isNull = absent || (value === null && field.nullable);
      if (!isNull && !isRecord(value)) {
        issues.add(field.property, 'type', `must be an object, not ${kindOf(value)}`);
      } else {
        for (const inner of field.fields) {
          assign(inner, isNull ? null : (value as Fields)[inner.key], isNull);
        }
      }
      return;
    }
    const accessor = model.accessor(field.property);
    if (field.generated === 'always') {
      throw model.error(`the database computes ${field.property}, so it cannot be written`);
    }
    if (assignments.some((other) => other.accessor === accessor)) {
      throw model.error(`the patch sets ${field.property} twice`);
    }
    const increment = value instanceof Increment;
    const encode = (): unknown =>
      increment ? amountOf(model, accessor, value) : absent ? null : accessor.write(value);
    const before = issues.list.length;
    if (hasRules(field) && !increment && (value ?? null) !== null) {
      checkValue(field, value, field.property, issues);
    }
    const stored = issues.list.length > before ? undefined : issues.attempt(field.property, encode);
    assignments.push({ accessor, value: stored, increment });
  }

  for (const [field, value] of entries) {
    if (field.kind === 'column' && field.role === 'version') {
      changes.version = value;
    } else {
      if (field.kind === 'embedded' && isRecord(value)) {
        fillDefaults(field.fields, value);
      }
      assign(field, value, false);
      if (!(value instanceof Increment)) {
        changes.values.push([field, value]);
      }
      if (field.path.length > 1) {
        changes.within.push(...embeddedAround(model.meta, field).filter(needsWhole));
      }
    }
  }
  issues.throwIfAny(model.meta.name);
  const { updatedAt } = model.roles;
  if (updatedAt && assignments.length > 0 && !assignments.some(({ accessor }) => accessor === updatedAt)) {
    const now = new Date();
    assign(updatedAt.column, now, false);
    changes.values.push([updatedAt.column, now]);
  }
  return changes;
}

/** Sets a field. The embedded objects on the way are copied, since the instance may share them with others. */
export function setField(model: Model, instance: Fields, field: FieldMeta, value: unknown): void {
  if (field.path.length === 1) {
    instance[field.key] = value;
  } else {
    const around = model.field(field.path.slice(0, -1).join('.'));
    const holder = ownValue(model, around, valueAt(instance, around.path) ?? {}) as Fields;
    holder[field.key] = value;
    setField(model, instance, around, holder);
  }
}

function amountOf(model: Model, { column, encode, write }: Accessor, { amount }: Increment<unknown>): unknown {
  if (!NUMBER_TYPES.includes(column.type) || column.enum || column.codec || column.primary) {
    throw model.error(`increment needs a plain number column, and ${column.property} is none`);
  }
  // An amount with more digits than the column would be rounded.
  write(amount ?? undefined);
  return encode(amount);
}

function needsWhole(field: EmbeddedMeta): boolean {
  return field.nullable && field.columns.some((column) => !column.nullable);
}
