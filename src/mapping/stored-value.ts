import type { ColumnType } from '../entity/options.js';
import { BadValue, kindOf } from './bad-value.js';
import { formatDecimal, parseDecimal, shortestDecimal, withoutTrailingZeros } from './decimal.js';
import { isSupportedTime, parseCalendarDay, parseInstant } from './instant.js';
import { type Convert, UUID, type ValueType } from './value-check.js';

const BOOLEANS = new Map([
  ...['1', 't', 'true'].map((text) => [text, true] as const),
  ...['0', 'f', 'false'].map((text) => [text, false] as const),
]);

function unreadable(value: unknown, expected: string): never {
  throw BadValue.holds(`${kindOf(value)} that is not ${expected}`, 'Correct the value, or declare another type');
}

function numberText(value: unknown): string {
  return typeof value === 'object' ? '' : String(value).trim();
}

function readBigint(value: unknown): bigint {
  if (typeof value === 'bigint') {
    return value;
  }
  const text = shortestDecimal(numberText(value));
  const inexact = typeof value === 'number' && !Number.isSafeInteger(value);
  return text === undefined || text.includes('.') || inexact ? unreadable(value, 'a whole number') : BigInt(text);
}

function readInteger(value: unknown): number {
  const number = Number.isInteger(value) ? (value as number) : Number(readBigint(value));
  if (Number.isSafeInteger(number)) {
    return number;
  }
  throw BadValue.holds('a whole number past ±(2^53 - 1), which a number would round', "Declare it as 'bigint'");
}

function readReal(value: unknown): number {
  if (typeof value === 'number') {
    return value;
  }
  const text = numberText(value);
  return shortestDecimal(String(Number(text))) === (shortestDecimal(text) ?? '')
    ? Number(text)
    : unreadable(value, 'a number that a real holds exactly');
}

function readDecimal(value: unknown, { scale }: ValueType): string {
  let decimal = parseDecimal(numberText(value)) ?? unreadable(value, 'a decimal number');
  // Arithmetic in a floating-point column leaves noise past the 15th digit: 0.1 + 0.2 stands for 0.30.
  if (typeof value === 'number' && scale !== undefined && decimal.fraction.length > scale) {
    const clean = parseDecimal(value.toPrecision(15))!;
    if (withoutTrailingZeros(clean.fraction).length <= scale) {
      decimal = clean;
    }
  }
  return formatDecimal(decimal, scale);
}

function readDatetime(value: unknown, { format }: ValueType): Date {
  if (value instanceof Date) {
    return value;
  }
  let time = typeof value === 'string' ? parseInstant(value) : Number.NaN;
  if (Number.isNaN(time) && parseDecimal(numberText(value))) {
    if (format !== 'unix' && format !== 'unixms') {
      throw BadValue.holds('a number, which could count seconds or milliseconds', "Add { format: 'unix' } or 'unixms'");
    }
    time = Math.round(Number(value) * (format === 'unix' ? 1000 : 1));
  }
  return isSupportedTime(time) ? new Date(time) : unreadable(value, 'a date and time');
}

function readJson(value: unknown): unknown {
  try {
    return JSON.parse(String(value));
  } catch {
    return unreadable(value, 'JSON');
  }
}

const READERS: Record<ColumnType, (value: unknown, type: ValueType) => unknown> = {
  text: (value) => (typeof value === 'object' ? unreadable(value, 'text') : String(value)),
  integer: readInteger,
  real: readReal,
  bigint: readBigint,
  decimal: readDecimal,
  boolean: (value) => BOOLEANS.get(numberText(value).toLowerCase()) ?? unreadable(value, 'a boolean'),
  datetime: readDatetime,
  date: (value) => parseCalendarDay(numberText(value)) ?? unreadable(value, 'a day'),
  uuid: (value) => (typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : unreadable(value, 'a UUID')),
  json: readJson,
  blob(value) {
    if (typeof value === 'string') {
      return new TextEncoder().encode(value);
    }
    return value instanceof Uint8Array ? new Uint8Array(value) : unreadable(value, 'a blob');
  },
};

/**
 * Reads what a driver returns as a value of the type: in any spelling that other programs use, as long as it can
 * mean only one thing. `onNull` decides about NULL.
 */
export function storedReader(type: ValueType, onNull: () => null): Convert {
  const reader = READERS[type.type];
  const read: Convert = (value) => (value === null ? onNull() : reader(value, type));
  // The usual cases stay small enough to be inlined into a hydrator.
  switch (type.type) {
    case 'text':
      return (value) => (typeof value === 'string' ? value : read(value));
    case 'integer':
      return (value) => (Number.isSafeInteger(value) ? value : read(value));
    case 'real':
      return (value) => (typeof value === 'number' ? value : read(value));
    case 'boolean':
      return (value) => (value === 1 || value === true ? true : value === 0 || value === false ? false : read(value));
    case 'datetime':
      return (value) => {
        const time = typeof value === 'string' ? parseInstant(value) : Number.NaN;
        return isSupportedTime(time) ? new Date(time) : read(value);
      };
    default:
      return read;
  }
}
