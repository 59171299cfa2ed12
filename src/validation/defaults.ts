import { randomUUID } from 'node:crypto';
import type { ColumnMeta, FieldMeta } from '../entity/metadata.js';
import { isRecord } from '../mapping/bad-value.js';
import type { Fields } from '../mapping/instantiate.js';
import { clone } from './clone.js';

let lastTime = 0;
let sequence = 0;

/** A version 7 UUID. Within one millisecond a counter keeps them in order. */
function uuidV7(): string {
  const now = Date.now();
  if (now > lastTime || ++sequence > 0xfff) {
    lastTime = Math.max(now, lastTime + 1);
    sequence = 0;
  }
  const time = lastTime.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${sequence.toString(16).padStart(3, '0')}${randomUUID().slice(18)}`;
}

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

/** The field's value for a point in time. */
function timeValue(column: ColumnMeta, time: number): unknown {
  const now = column.type === 'date' ? new Date(time).toISOString().slice(0, 10) : new Date(time);
  return column.codec ? column.codec.decode(now) : now;
}

/** Gives each `undefined` field its default, else `null` if it may. What the database generates stays `undefined`. */
export function fillDefaults(fields: readonly FieldMeta[], holder: Fields, time = 0): void {
  for (const field of fields) {
    const value = holder[field.key];
    if (field.kind === 'embedded') {
      if (value === undefined && field.nullable) {
        holder[field.key] = null;
      } else if (isRecord(value)) {
        fillDefaults(field.fields, value, time);
      }
    } else if (value === undefined) {
      if (defaultsToNow(field)) {
        time ||= Date.now();
      }
      const filled = defaultValue(field, time);
      if (filled !== undefined) {
        holder[field.key] = filled;
      }
    }
  }
}

function defaultValue(column: ColumnMeta, time: number): unknown {
  if (column.generated === 'uuid') {
    return column.codec ? column.codec.decode(uuidV7()) : uuidV7();
  }
  if (defaultsToNow(column)) {
    return timeValue(column, time);
  }
  if (typeof column.default === 'function') {
    return column.default();
  }
  if (column.default !== undefined) {
    return column.codec ? column.default : clone(column.default);
  }
  return column.nullable && !column.generated ? null : undefined;
}
