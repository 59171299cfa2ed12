import { describe } from '../entity/describe.js';
import type { ClassMeta, ColumnMeta, FieldMeta } from '../entity/metadata.js';
import { BadValue, guarded, isRecord, kindOf, wrongType } from './bad-value.js';
import { isCalendarDay, parseInstant } from './instant.js';
import { type Fields, instantiate, setOwn } from './instantiate.js';
import { type Convert, checkText, valueCheck } from './value-check.js';

/** How deep objects and arrays may nest. Circular data ends here too. */
const MAX_DEPTH = 64;

type Shape = Pick<ClassMeta, 'class' | 'construct' | 'fields'>;

export function checkDepth(depth: number): undefined {
  if (depth > MAX_DEPTH) {
    throw new BadValue(`must not be circular or nested deeper than ${MAX_DEPTH} levels`, 'depth');
  }
}

export function checkListness({ list }: ColumnMeta, value: unknown): undefined {
  if (list !== undefined && list !== Array.isArray(value)) {
    wrongType(list ? 'an array' : 'an object', value);
  }
}

/** The class that the objects of a json column belong to. */
export function shapeOf(column: ColumnMeta): ClassMeta | undefined {
  return column.type === 'json' && column.of ? describe(column.of()) : undefined;
}

/** A field's value as JSON holds it: bigint as digits, Date as ISO text, blob as base64. */
export function toJsonForm(field: FieldMeta, value: unknown, depth = 0): unknown {
  if (value === null) {
    return null;
  }
  if (field.kind === 'embedded') {
    return copyJson(value, field, depth);
  }
  const { codec, type } = field;
  const plain = valueCheck(field, 'compare')(codec ? guarded('codec', () => codec.encode(value)) : value);
  checkListness(field, plain);
  if (type === 'json') {
    return copyJson(plain, shapeOf(field), depth);
  }
  if (type === 'blob') {
    return Buffer.from(plain as Uint8Array).toString('base64');
  }
  return type === 'datetime' ? (plain as Date).toISOString() : type === 'bigint' ? String(plain) : plain;
}

/** Copies a value, refusing whatever `JSON.stringify` would change without a word. */
export function copyJson(value: unknown, shape: Shape | undefined, depth: number): unknown {
  checkDepth(depth);
  if (Array.isArray(value)) {
    return Array.from(value, (item) => copyJson(item, shape, depth + 1));
  }
  if (isRecord(value)) {
    const copy = {};
    for (const [key, item] of Object.entries(value)) {
      if (item === undefined) {
        continue;
      }
      const field = shape?.fields.find((candidate) => candidate.key === key);
      setOwn(copy, checkText(key), field ? toJsonForm(field, item, depth + 1) : copyJson(item, undefined, depth + 1));
    }
    return copy;
  }
  if (shape && value !== null) {
    return wrongType('an object', value);
  }
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) {
    return value;
  }
  if (typeof value === 'string') {
    return checkText(value);
  }
  throw new BadValue(`must not hold ${kindOf(value)}, which JSON would change. Convert it, or type it through { of }`);
}

/** The reverse of `toJsonForm`. A value that is not in JSON form passes as it is, and is checked. */
export function fromJsonForm(field: FieldMeta, json: unknown, check?: Convert): unknown {
  if (json === null) {
    return null;
  }
  if (field.kind === 'embedded') {
    return revive(json, field);
  }
  const { codec, type } = field;
  const plain =
    type === 'json' ? revive(json, shapeOf(field)) : (check ?? valueCheck(field, 'compare'))(fromText(field, json));
  if (codec) {
    return guarded('codec', () => codec.decode(plain));
  }
  return type === 'blob' && field.of ? Buffer.from(plain as Uint8Array) : plain;
}

function revive(json: unknown, shape: Shape | undefined): unknown {
  if (!shape || json === null) {
    return json;
  }
  if (Array.isArray(json)) {
    return json.map((item) => revive(item, shape));
  }
  if (!isRecord(json)) {
    return wrongType('an object', json);
  }
  const instance: Fields = instantiate(shape);
  for (const [key, item] of Object.entries(json)) {
    const field = shape.fields.find((candidate) => candidate.key === key);
    if (field) {
      instance[key] = fromJsonForm(field, item);
    } else {
      setOwn(instance, key, item);
    }
  }
  return instance;
}

function fromText({ type }: ColumnMeta, json: unknown): unknown {
  if (type === 'bigint' && Number.isSafeInteger(json)) {
    return BigInt(json as number);
  }
  if (typeof json !== 'string') {
    return json;
  }
  if (type === 'bigint') {
    if (/^-?\d{1,20}$/.test(json)) {
      return BigInt(json);
    }
    throw new BadValue('must be a whole number that fits in 64 bits');
  }
  if (type === 'datetime') {
    const time = parseInstant(json);
    if (!Number.isNaN(time)) {
      return new Date(time);
    }
    throw new BadValue(
      `must be a real ${isCalendarDay(json.slice(0, 10)) ? 'time' : 'date'} in ISO-8601, such as 2026-04-03T12:00:00Z`,
    );
  }
  if (type !== 'blob') {
    return json;
  }
  const bytes = Buffer.from(json, 'base64');
  if (bytes.toString('base64') !== json) {
    throw new BadValue('must be base64');
  }
  return new Uint8Array(bytes);
}
