import type { ColumnType, DateFormat } from '../entity/options.js';
import { BadValue } from './bad-value.js';
import { shortestDecimal } from './decimal.js';
import { storedReader } from './stored-value.js';
import { NUMBER_TYPES, type ValueType, valueCheck } from './value-check.js';

const EXPECTED: Partial<Record<ColumnType, string>> = {
  integer: 'a whole number',
  bigint: 'a whole number',
  real: 'a number',
};

/** As bookkeeping and migration files hold it: `text(80)`, `decimal(10,2)`, `decimal(,2)`, `datetime(sql)`. */
export function formatValueType({ type, length, precision, scale, format }: ValueType): string {
  const detail = length ?? (scale === undefined ? format : `${precision ?? ''},${scale}`);
  return detail === undefined || detail === 'iso' ? type : `${type}(${detail})`;
}

export function parseValueType(text: string): ValueType {
  const [type, first, second] = text.split(/[(,)]/) as [ColumnType, string?, string?];
  if (first === undefined) {
    return { type };
  }
  if (type === 'decimal') {
    return { type, precision: first ? Number(first) : undefined, scale: Number(second) };
  }
  return type === 'text' ? { type, length: Number(first) } : { type, format: first as DateFormat };
}

/** Whether every value of one type is one of the other, so that no row needs a look. */
export function isWidening(from: ValueType, to: ValueType): boolean {
  const room = (limit: number | undefined): number => limit ?? Number.POSITIVE_INFINITY;
  return from.type === 'text' && to.type === 'text' && room(to.length) >= room(from.length);
}

/**
 * A stored value, not NULL, as the canonical value of another type. Throws `BadValue` unless it survives exactly.
 * The way leads through text, as it does in the SQL that PostgreSQL converts with.
 */
export function convertStored(stored: unknown, from: ValueType, to: ValueType): unknown {
  const lost = (): never => {
    throw new BadValue(`must be exactly ${EXPECTED[to.type] ?? `a value of type ${to.type}`}`);
  };
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch {
      return undefined;
    }
  };
  const timed = [from.type, to.type].some((type) => type === 'datetime' || type === 'date');
  const text = attempt(() => textOf(stored, from, to)) ?? (typeof stored === 'string' ? stored : lost());
  // A Date would drop the digits past the millisecond.
  if (timed && typeof stored === 'string' && /\.\d{3}0*[1-9]/.test(stored)) {
    lost();
  }
  if (NUMBER_TYPES.includes(to.type) && !NUMBER_TYPES.includes(from.type) && !/^-?(0|[1-9]\d*)(\.\d+)?$/.test(text)) {
    lost();
  }
  const value = attempt(() => storedReader({ ...to, format: undefined }, lost)(text)) ?? lost();
  if (from.type === 'text' && NUMBER_TYPES.includes(to.type) && to.type !== 'decimal' && String(value) !== text) {
    lost();
  }
  // Past 2^53 the shortest digits of a float are not its value.
  if (from.type === 'real' && to.type === 'bigint' && !Number.isSafeInteger(Number(value))) {
    lost();
  }
  if (to.type === 'json' && `${jsonAtoms(text)}` !== `${jsonAtoms(JSON.stringify(value))}`) {
    lost();
  }
  return to.type === 'json' ? text : valueCheck(to, 'store')(value);
}

/** The numbers and key separators of JSON text, which reading it would round or, for a repeated key, drop. */
function jsonAtoms(json: string): string[] {
  const atoms = json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, '').match(/:|-?\d[\d.e+-]*/gi) ?? [];
  return atoms.map((atom) => shortestDecimal(atom) ?? atom).sort();
}

function textOf(stored: unknown, from: ValueType, to: ValueType): string {
  if (from.type === 'json' && !(stored instanceof Uint8Array)) {
    return String(stored);
  }
  const value = storedReader(from.type === 'integer' ? { type: 'decimal' } : from, () => null)(stored);
  if (value instanceof Date) {
    return value.toISOString();
  }
  if (value instanceof Uint8Array) {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(value);
  }
  if (typeof value === 'boolean' && NUMBER_TYPES.includes(to.type)) {
    return value ? '1' : '0';
  }
  return NUMBER_TYPES.includes(from.type) && to.type === 'boolean' ? shortestDecimal(String(value))! : String(value);
}
