import { type ColumnType, DATE_FORMATS } from '../../entity/options.js';
import { BadValue } from '../../mapping/bad-value.js';
import { DATE_SPELLERS } from '../../mapping/column-types/date-formats.js';
import { shortestDecimal } from '../../mapping/decimal.js';
import type { Convert, ValueType } from '../../mapping/value-check.js';

export type Affinity = 'integer' | 'text' | 'none' | 'real' | 'numeric';

/** SQLite's own rules, in their order. */
export function affinityOf(declared: string): Affinity {
  if (/INT/i.test(declared)) {
    return 'integer';
  }
  if (/CHAR|CLOB|TEXT/i.test(declared)) {
    return 'text';
  }
  if (/BLOB|^$|^ANY$/i.test(declared)) {
    return 'none';
  }
  return /REAL|FLOA|DOUB/i.test(declared) ? 'real' : 'numeric';
}

function isEpoch({ type, format }: ValueType): boolean {
  return type === 'datetime' && (format === 'unix' || format === 'unixms');
}

const BASE_TYPES: Partial<Record<ColumnType, string>> = {
  integer: 'INTEGER',
  bigint: 'INTEGER',
  boolean: 'INTEGER',
  real: 'REAL',
  blob: 'BLOB',
};

/**
 * The declared type of a column that mirrorm makes. A name such as DECIMAL or JSON alone would have numeric affinity
 * and turn '0.10' into 0.1, so the storage class is part of it. A STRICT table allows only the storage class.
 */
export function typeName(type: ValueType, strict = false): string {
  const base = isEpoch(type) ? 'INTEGER' : (BASE_TYPES[type.type] ?? 'TEXT');
  if (strict || ['text', 'integer', 'bigint', 'real', 'blob'].includes(type.type)) {
    return base;
  }
  const spelling = type.scale ?? (type.format === 'iso' ? undefined : type.format);
  return [type.type, ...(spelling === undefined ? [] : [spelling]), base].join('_').toUpperCase();
}

/** The scale to which the values are padded in a decimal column that mirrorm declared with one. */
export function declaredScale(declared: string): number | undefined {
  const digits = /^DECIMAL_(\d+)_TEXT$/.exec(declared)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** Whether a column that mirrorm declared for a later release can be read, compared and written rightly as `type`. */
export function stillServes(declared: string, type: ValueType): boolean {
  if (declared === typeName(type)) {
    return true;
  }
  if (type.type === 'integer') {
    return declared === 'REAL';
  }
  return type.type === 'decimal' && type.scale !== undefined && (declaredScale(declared) ?? -1) > type.scale;
}

/** Names such as TIME, JSONB and POINT promise no numbers, yet SQLite's rules give them a numeric affinity. */
function isNumericByAccident(declared: string): boolean {
  const named = typeOf(declared)?.type;
  return /POINT|INTERVAL/i.test(declared) || named === undefined || named === 'json' || named === 'uuid';
}

/** Whether a column that someone else declared keeps every value of the type as it is given. */
export function fits(declared: string, type: ValueType): boolean {
  const affinity = affinityOf(declared);
  if (type.type === 'text' && affinity !== 'text' && isNumericByAccident(declared)) {
    return true;
  }
  if (type.type === 'text') {
    const length = typeOf(declared)?.length;
    return affinity === 'none' || (affinity === 'text' && (length ?? 0) <= (type.length ?? Number.POSITIVE_INFINITY));
  }
  if (affinity === 'none' || type.type === 'decimal') {
    return true;
  }
  if (type.type === 'blob') {
    return affinity === 'numeric' || isNumericByAccident(declared);
  }
  if (type.type === 'boolean') {
    return affinity !== 'real';
  }
  if (type.type === 'real' || isEpoch(type)) {
    return affinity !== 'text';
  }
  if (type.type === 'integer' || type.type === 'bigint') {
    return affinity === 'integer' || affinity === 'numeric';
  }
  return affinity === 'text' || affinity === 'numeric';
}

const NAMED_TYPES: [RegExp, ValueType][] = [
  [/^BOOL/i, { type: 'boolean' }],
  ...DATE_FORMATS.map((format): [RegExp, ValueType] => [
    new RegExp(`^DATETIME_${format}(_|$)`, 'i'),
    { type: 'datetime', format },
  ]),
  [/DATETIME|^TIMESTAMP/i, { type: 'datetime' }],
  [/^DATE(_|$)/i, { type: 'date' }],
  [/^(UUID|GUID)/i, { type: 'uuid' }],
  [/^JSON(_|$)/i, { type: 'json' }],
  [/BLOB|BINARY/i, { type: 'blob' }],
];

/** What a declared type says its column holds, if it says. */
export function typeOf(declared: string): ValueType | undefined {
  const named = NAMED_TYPES.find(([pattern]) => pattern.test(declared));
  if (named) {
    return named[1];
  }
  const [first, second] = (declared.match(/\d+/g) ?? []).map(Number);
  if (/^DECIMAL_\d/.test(declared)) {
    return { type: 'decimal', scale: first };
  }
  if (/^(DECIMAL|NUMERIC|MONEY)/i.test(declared)) {
    return first ? { type: 'decimal', precision: first, scale: second ?? 0 } : { type: 'decimal' };
  }
  const affinity = affinityOf(declared);
  if (affinity === 'text') {
    return first && declared.includes('(') ? { type: 'text', length: first } : { type: 'text' };
  }
  return affinity === 'integer' || affinity === 'real' ? { type: affinity } : undefined;
}

/** The driver binds each number as a float, so whole numbers go as bigints where no affinity converts them back. */
export function storerFor(type: ValueType, affinity: Affinity): Convert | undefined {
  if (type.type === 'boolean') {
    return (value) => (value ? 1n : 0n);
  }
  if (type.type === 'datetime') {
    return DATE_SPELLERS[type.format ?? 'iso'] as Convert;
  }
  if (type.type === 'integer' && (affinity === 'none' || affinity === 'text')) {
    return (value) => BigInt(value as number);
  }
  if (type.type !== 'decimal' || affinity === 'text' || affinity === 'none') {
    return undefined;
  }
  return (value) => {
    if (shortestDecimal(Number(value).toPrecision(15)) === shortestDecimal(value as string)) {
      return Number(value);
    }
    throw new BadValue(
      'must have at most 15 digits, since this existing column holds floating-point numbers',
      'precision',
    );
  };
}
