import type { ColumnMeta, EmbeddedMeta, FieldMeta } from '../entity/metadata.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { isRecord } from '../mapping/value-kind.js';
import { clone } from './clone.js';
import { uuidV7 } from './uuid-v7.js';

export function defaultsToNow(column: ColumnMeta): boolean {
  return column.default === 'now' && (column.type === 'datetime' || column.type === 'date');
}

/** The declared default, if it is a fixed value. */
export function constantDefault(column: ColumnMeta): unknown {
  return typeof column.default === 'function' || defaultsToNow(column) ? undefined : column.default;
}

/** Whether `fillDefaults` has anything to do for a field. */
export function hasDefault(field: FieldMeta): boolean {
  return field.kind === 'embedded' || field.nullable || field.default !== undefined || field.generated === 'uuid';
}

/**
 * Gives each `undefined` field its default, else `null` if it may. What the database generates stays `undefined`.
 * All defaults of `'now'` get the same time: `time` if it is given.
 */
export function fillDefaults(fields: readonly FieldMeta[], holder: Fields, time = 0): void {
  let now = time;
  for (const field of fields) {
    if (field.kind === 'embedded') {
      fillEmbedded(field, holder, now);
      continue;
    }
    if (holder[field.key] !== undefined) {
      continue;
    }
    // Most rows need no time, so the clock is read only for the first column that does.
    if (now === 0 && defaultsToNow(field)) {
      now = Date.now();
    }
    const value = defaultValue(field, now);
    if (value !== undefined) {
      holder[field.key] = value;
    }
  }
}

function fillEmbedded(field: EmbeddedMeta, holder: Fields, time: number): void {
  const value = holder[field.key];
  if (value === undefined && field.nullable) {
    holder[field.key] = null;
  } else if (isRecord(value)) {
    fillDefaults(field.fields, value, time);
  }
}

function defaultValue(column: ColumnMeta, time: number): unknown {
  if (column.generated === 'uuid') {
    return decoded(column, uuidV7());
  }
  if (defaultsToNow(column)) {
    const now = new Date(time);
    return decoded(column, column.type === 'date' ? now.toISOString().slice(0, 10) : now);
  }
  if (typeof column.default === 'function') {
    return column.default();
  }
  if (column.default !== undefined) {
    // Rows must not share one array or object. A codec's value may have private state, which a copy would lack.
    return column.codec ? column.default : clone(column.default);
  }
  return column.nullable && !column.generated ? null : undefined;
}

function decoded({ codec }: ColumnMeta, value: unknown): unknown {
  return codec ? codec.decode(value) : value;
}
