import { type ColumnMeta, type EmbeddedMeta, embeddedAround, type FieldMeta } from '../../../entity/metadata.js';
import { mayHoldJsonNull } from '../../../mapping/json-form.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { NUMBER_TYPES } from '../../../mapping/value-check.js';
import { isRecord, kindOf } from '../../../mapping/value-kind.js';
import { Issues } from '../../../validation/issues.js';
import { checkValue, hasRules } from '../../../validation/validate.js';
import { operand } from '../../call.js';
import { identity } from '../../key.js';
import type { Accessor, Model } from '../../model.js';
import { currentTime, fillStorableDefaults } from '../defaults.js';
import { checkReadable, ownValue } from '../field-values.js';
import { Increment } from '../increment.js';

/** Fields with their new values. */
export type Entries = [field: FieldMeta, value: unknown][];

export interface Assignment {
  accessor: Accessor;
  /** `'rewrite'` is for a value that the instance held already. It leaves a stored value that is read the same. */
  kind: 'set' | 'rewrite' | 'increment';
  /** The parameter to store, or the canonical amount to add. */
  value: unknown;
}

/** A checked patch. */
export interface Changes {
  assignments: Assignment[];
  /** The new values of fields, for the instance. Increments are not among them. */
  values: Entries;
  /** The version that the row must have, if the patch names one. */
  version: unknown;
  /** Nullable embedded objects that are changed in part, which only works where they are not null. */
  changedInPart: EmbeddedMeta[];
}

/** Tells whether a column's new value may be one that the caller read from the row and left alone. */
export type IsHeld = (column: ColumnMeta, value: unknown) => boolean;

export function patchEntries(model: Model, patch: unknown): Entries {
  checkReadable(model, 'a patch', patch);
  const entries: Entries = [];
  for (const property of Object.keys(patch)) {
    const value = patch[property];
    if (value !== undefined) {
      const field = model.field(property);
      entries.push([field, ownValue(model, field, value)]);
    }
  }
  return entries;
}

/** A patch may repeat the row's key, which is given as a filter. It may change one only if the application supplies it. */
export function withoutOwnKey(model: Model, key: Fields, entries: Entries): Entries {
  return entries.filter(([field, value]) => {
    if (field.kind !== 'column' || !field.primary) {
      return true;
    }
    const identify = (given: unknown): unknown => identity([field], [operand(model, model.accessor(field.key), given)]);
    if (field.key in key && identify(value) === identify(key[field.key])) {
      return false;
    }
    if (field.generated) {
      throw model.error(`the generated key ${field.key} cannot be changed`);
    }
    return true;
  });
}

/** Checks every value against its type and rules, and adds `@UpdatedAt` if anything changes. */
export function parseChanges(model: Model, entries: Entries, isHeld?: IsHeld): Changes {
  const parser = new PatchParser(model, isHeld);
  for (const [field, value] of entries) {
    parser.add(field, value);
  }
  return parser.finish();
}

class PatchParser {
  private readonly changes: Changes = { assignments: [], values: [], version: undefined, changedInPart: [] };
  private readonly issues = new Issues();

  constructor(
    private readonly model: Model,
    private readonly isHeld: IsHeld | undefined,
  ) {}

  add(field: FieldMeta, value: unknown): void {
    const { model, changes } = this;
    if (field.kind === 'column' && field.role === 'version') {
      changes.version = value;
      return;
    }
    if (field.kind === 'embedded' && isRecord(value)) {
      fillStorableDefaults(model, field.fields, [value]);
    }
    this.assignField(field, value);
    if (!(value instanceof Increment)) {
      changes.values.push([field, value]);
    }
    if (field.path.length > 1) {
      changes.changedInPart.push(...embeddedAround(model.meta, field).filter(needsWholeObject));
    }
  }

  finish(): Changes {
    const { model, changes } = this;
    const { updatedAt } = model.roles;
    this.issues.throwIfAny(model.meta.name);
    if (updatedAt && changes.assignments.length > 0 && !this.isAssigned(updatedAt)) {
      this.add(updatedAt.column, currentTime(model, updatedAt.column));
    }
    return changes;
  }

  private assignField(field: FieldMeta, value: unknown): void {
    if (field.kind === 'column') {
      this.assignColumn(this.claim(field), value);
    } else if (value === null && field.nullable) {
      for (const column of field.columns) {
        this.changes.assignments.push({ accessor: this.claim(column), kind: 'set', value: null });
      }
    } else if (isRecord(value)) {
      for (const inner of field.fields) {
        this.assignField(inner, value[inner.key]);
      }
    } else {
      this.issues.add(field.property, 'type', `must be an object, not ${kindOf(value)}`);
    }
  }

  private assignColumn(accessor: Accessor, value: unknown): void {
    const { column } = accessor;
    if (value instanceof Increment) {
      const amount = this.issues.attempt(column.property, () => amountOf(this.model, accessor, value));
      this.changes.assignments.push({ accessor, kind: 'increment', value: amount });
      return;
    }
    const kind = this.isHeld?.(column, value) ? 'rewrite' : 'set';
    // A required json column was read as null if it holds JSON's own null. Where it does not, NOT NULL refuses the write.
    const keepsJsonNull = kind === 'rewrite' && value === null && mayHoldJsonNull(column);
    this.changes.assignments.push({ accessor, kind, value: keepsJsonNull ? null : this.parameterFor(accessor, value) });
  }

  /** Gives `undefined` for a value that has issues. */
  private parameterFor({ column, write }: Accessor, value: unknown): unknown {
    const { issues } = this;
    const issuesBefore = issues.list.length;
    if (hasRules(column) && value !== null && value !== undefined) {
      checkValue(column, value, column.property, issues);
    }
    return issues.list.length > issuesBefore ? undefined : issues.attempt(column.property, () => write(value));
  }

  /** The accessor of a column that may be written, and that the patch has not set yet. */
  private claim({ property, generated }: ColumnMeta): Accessor {
    const accessor = this.model.accessor(property);
    if (generated === 'always') {
      throw this.model.error(`the database computes ${property}, so it cannot be written`);
    }
    if (this.isAssigned(accessor)) {
      throw this.model.error(`the patch sets ${property} twice`);
    }
    return accessor;
  }

  private isAssigned(accessor: Accessor): boolean {
    return this.changes.assignments.some((assignment) => assignment.accessor === accessor);
  }
}

function amountOf(model: Model, { column, encode, write }: Accessor, { amount }: Increment<unknown>): unknown {
  if (!NUMBER_TYPES.includes(column.type) || column.enum || column.codec || column.primary) {
    throw model.error(`increment needs a plain number column, and ${column.property} is none`);
  }
  // Writing refuses an amount with more digits than the column, whose sum would be rounded.
  write(amount ?? undefined);
  return encode(amount);
}

function needsWholeObject(field: EmbeddedMeta): boolean {
  return field.nullable && field.columns.some((column) => !column.nullable);
}
