import type { ColumnType } from '../../../entity/options.js';
import type { ValueType } from '../../../mapping/value-check.js';
import { catalogName, isSameType } from './type-names.js';

/** Spelled as `format_type` spells them. An `integer` is 64 bits wide, as on SQLite. */
export const BASE_TYPES: Record<ColumnType, string> = {
  text: 'text',
  integer: 'bigint',
  real: 'double precision',
  bigint: 'bigint',
  decimal: 'numeric',
  boolean: 'boolean',
  datetime: 'timestamp with time zone',
  date: 'date',
  uuid: 'uuid',
  json: 'jsonb',
  blob: 'bytea',
};

export function typeName({ type, length, precision, scale, native, items }: ValueType): string {
  if (items) {
    return `${typeName({ ...items, native })}[]`;
  }
  if (native !== undefined) {
    return catalogName(native);
  }
  if (length !== undefined) {
    return `character varying(${length})`;
  }
  if (scale !== undefined) {
    return `numeric(${precision ?? 1000},${scale})`;
  }
  return type === 'datetime' ? 'timestamp(3) with time zone' : BASE_TYPES[type];
}

const KNOWN_TYPES: [RegExp, ColumnType][] = [
  [/^(text|citext|name|character( varying)?(\(\d+\))?)$/, 'text'],
  [/^(smallint|integer|bigint)$/, 'integer'],
  [/^(real|double precision)$/, 'real'],
  [/^numeric(\(\d+,\d+\))?$/, 'decimal'],
  [/^boolean$/, 'boolean'],
  [/^timestamp.* zone$/, 'datetime'],
  [/^date$/, 'date'],
  [/^uuid$/, 'uuid'],
  [/^jsonb?$/, 'json'],
  [/^bytea$/, 'blob'],
];

/** `undefined` for a type that mirrorm has no name for, and for an array of such a type, of JSON or of bytes. */
export function typeOf(declared: string): ValueType | undefined {
  if (declared.endsWith('[]')) {
    const items = typeOf(declared.slice(0, -2));
    return items && items.type !== 'json' && items.type !== 'blob' ? { type: 'json', items } : undefined;
  }
  const type = KNOWN_TYPES.find(([pattern]) => pattern.test(declared))?.[1];
  const [first, second] = (declared.match(/\d+/g) ?? []).map(Number);
  if (type === 'text' && first) {
    return { type, length: first };
  }
  if (type === 'decimal' && first) {
    return { type, precision: first, scale: second };
  }
  return type && { type };
}

/** A limit that the entity does not state is left as it is. Enums, arrays and other types can be used as text. */
export function fits(declared: string, wanted: ValueType): boolean {
  if (wanted.native !== undefined) {
    return isSameType(declared, typeName(wanted));
  }
  const isArray = declared.endsWith('[]');
  if (wanted.items) {
    return isArray && fits(declared.slice(0, -2), wanted.items);
  }
  const found: ValueType = (isArray ? undefined : typeOf(declared)) ?? { type: 'text' };
  if (wanted.type === 'bigint') {
    return declared === 'bigint';
  }
  if (found.type !== wanted.type) {
    return false;
  }
  const agrees = (limit: 'length' | 'precision' | 'scale'): boolean =>
    found[limit] === undefined || wanted[limit] === undefined || found[limit] === wanted[limit];
  return agrees('length') && agrees('precision') && agrees('scale');
}

/** A whole number also goes into a column of fractions, and a decimal into one with more digits after the point. */
export function stillServes(declared: string, wanted: ValueType): boolean {
  const found = typeOf(declared);
  if (!found || found.items || wanted.items) {
    return false;
  }
  if (wanted.type === 'decimal') {
    const unlimited = Number.POSITIVE_INFINITY;
    return found.type === 'decimal' && (found.scale ?? unlimited) >= (wanted.scale ?? unlimited);
  }
  return BASE_TYPES[found.type] === BASE_TYPES[wanted.type] || (wanted.type === 'integer' && found.type === 'real');
}
