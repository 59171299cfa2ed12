import type { ColumnType, DateFormat } from '../entity/options.js';
import { BadValue } from './bad-value.js';
import { shortestDecimal } from './decimal.js';
import { storedReader } from './stored-value.js';
import { NUMBER_TYPES, type ValueType, valueCheck } from './value-check.js';
import { isBytes, isDate } from './value-kind.js';

const EXPECTED: Partial<Record<ColumnType, string>> = {
  integer: 'a whole number',
  bigint: 'a whole number',
  real: 'a number',
};

const BEFORE_NATIVE = ' as ';

/**
 * As bookkeeping and migration files hold it: `text(80)`, `decimal(10,2)`, `decimal(,2)`, `datetime(sql)`, `uuid[]`,
 * `text as inet`.
 */
export function formatValueType(valueType: ValueType): string {
  const { items, native } = valueType;
  const portable = items ? `${formatScalarType(items)}[]` : formatScalarType(valueType);
  return native === undefined ? portable : portable + BEFORE_NATIVE + native;
}

function formatScalarType({ type, length, precision, scale, format }: ValueType): string {
  const detail = length ?? (scale === undefined ? format : `${precision ?? ''},${scale}`);
  return detail === undefined || detail === 'iso' ? type : `${type}(${detail})`;
}

export function parseValueType(text: string): ValueType {
  const [portable = '', ...rest] = text.split(BEFORE_NATIVE);
  const native = rest.length > 0 ? { native: rest.join(BEFORE_NATIVE) } : {};
  if (portable.endsWith('[]')) {
    return { type: 'json', items: { ...parseScalarType(portable.slice(0, -2)), ...native }, ...native };
  }
  return { ...parseScalarType(portable), ...native };
}

function parseScalarType(text: string): ValueType {
  const [type, first, second] = text.split(/[(,)]/) as [ColumnType, string?, string?];
  if (first === undefined) {
    return { type };
  }
  if (type === 'decimal') {
    return { type, precision: first ? Number(first) : undefined, scale: Number(second) };
  }
  return type === 'text' ? { type, length: Number(first) } : { type, format: first as DateFormat };
}

/** The values that a type, or the items of an array, are limited to. */
export function membersOf(type: ValueType): ValueType['enum'] {
  return (type.items ?? type).enum;
}

export function withMembers(type: ValueType, members: ValueType['enum']): ValueType {
  return type.items ? { ...type, items: { ...type.items, enum: members } } : { ...type, enum: members };
}

/** Whether an enum has each value of another. `undefined` stands for any value. */
export function allowsAll(allowed: ValueType['enum'], values: ValueType['enum']): boolean {
  return allowed === undefined || (values?.every((value) => allowed.includes(value)) ?? false);
}

/** Whether every value of one type is one of the other, so that no row needs a look. */
export function isWidening(from: ValueType, to: ValueType): boolean {
  const room = (limit: number | undefined): number => limit ?? Number.POSITIVE_INFINITY;
  const isText = ({ type, native }: ValueType): boolean => type === 'text' && native === undefined;
  return isText(from) && isText(to) && room(to.length) >= room(from.length);
}

/**
 * A stored value, not NULL, as the canonical value of another type. Throws `BadValue` unless it survives exactly.
 * The way leads through text, as it does in the SQL that PostgreSQL converts with.
 */
export function convertStored(stored: unknown, from: ValueType, to: ValueType): unknown {
  // Text stays as it is spelled, whatever it stood for.
  if (to.type === 'text' && typeof stored === 'string') {
    return valueCheck(to, 'store')(stored);
  }
  const text = textOf(stored, from, to);
  const value =
    text === undefined ? undefined : orNothing(() => storedReader({ ...to, format: undefined }, () => null)(text));
  if (
    text === undefined ||
    value === undefined ||
    value === null ||
    losesSomething({ stored, text, value }, from, to)
  ) {
    throw BadValue.mustBe(`exactly ${EXPECTED[to.type] ?? `a value of type ${to.type}`}`);
  }
  return to.type === 'json' ? text : valueCheck(to, 'store')(value);
}

/** A value as it is stored, as text, and as the new type reads that text. */
interface Stages {
  stored: unknown;
  text: string;
  value: unknown;
}

function losesSomething({ stored, text, value }: Stages, from: ValueType, to: ValueType): boolean {
  const involvesTime = [from.type, to.type].some((type) => type === 'datetime' || type === 'date');
  // A Date would drop the digits past the millisecond.
  if (involvesTime && typeof stored === 'string' && /\.\d{3}0*[1-9]/.test(stored)) {
    return true;
  }
  if (to.type === 'json') {
    return `${jsonAtoms(text)}` !== `${jsonAtoms(JSON.stringify(value))}`;
  }
  if (!NUMBER_TYPES.includes(to.type)) {
    return false;
  }
  // Past 2^53 the shortest digits of a float are not its value.
  if (NUMBER_TYPES.includes(from.type)) {
    return from.type === 'real' && to.type === 'bigint' && !Number.isSafeInteger(Number(value));
  }
  // Text that is to become a number must be what that number prints as, so that '007' and '1.0' are refused.
  const isPlainNumber = /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text);
  return !isPlainNumber || (from.type === 'text' && to.type !== 'decimal' && String(value) !== text);
}

/** The numbers and key separators of JSON text, which reading it would round or, for a repeated key, drop. */
function jsonAtoms(json: string): string[] {
  const atoms = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, '').match(/:|-?\d[\d.e+-]*/gi) ?? [];
  return atoms.map((atom) => shortestDecimal(atom) ?? atom).sort();
}

/** Text that its old type cannot read may still be a value of the new one. */
function textOf(stored: unknown, from: ValueType, to: ValueType): string | undefined {
  if (from.type === 'json' && !isBytes(stored)) {
    return String(stored);
  }
  const read = storedReader(from.type === 'integer' ? { type: 'decimal' } : from, () => null);
  return orNothing(() => printed(read(stored), from, to)) ?? (typeof stored === 'string' ? stored : undefined);
}

function printed(value: unknown, from: ValueType, to: ValueType): string {
  if (isDate(value)) {
    return value.toISOString();
  }
  if (isBytes(value)) {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(value);
  }
  if (typeof value === 'boolean' && NUMBER_TYPES.includes(to.type)) {
    return value ? '1' : '0';
  }
  return NUMBER_TYPES.includes(from.type) && to.type === 'boolean' ? shortestDecimal(String(value))! : String(value);
}

function orNothing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
