import type { ColumnMeta } from '../entity/metadata.js';
import type { ColumnType } from '../entity/options.js';
import { characterCount } from '../mapping/column-types/text.js';
import { decimalSortKey, parseDecimal } from '../mapping/decimal.js';
import { isCalendarDay } from '../mapping/instant.js';
import { NUMBER_TYPES } from '../mapping/value-check.js';
import { isBytes, isDate, tagOf } from '../mapping/value-kind.js';

/** A pattern is the user's own, and may take time that grows much faster than the text. */
const MAX_PATTERN_TEXT = 10_000;
const MAX_URL_LENGTH = 8192;
const MAX_EMAIL_LENGTH = 254;
const EMAIL = /^[^\s@<>(),;:"\\[\].]+(\.[^\s@<>(),;:"\\[\].]+)*@([\p{L}\d]([\p{L}\d-]*[\p{L}\d])?\.)+[\p{L}\d-]{2,}$/u;

export interface Rule {
  /** The message, if the value fails. */
  check(value: unknown, argument: unknown, column: ColumnMeta): string | undefined;
  /** Whether the rule makes sense with this argument on this type. A json column, or one with a codec, gives none. */
  accepts(argument: unknown, type: ColumnType | undefined): boolean;
}

/** Judges how a value compares with its bound: negative for less, zero for equal, positive for greater. */
type OrderTest = (order: number) => boolean;

export const BUILT_IN_RULES: Readonly<Record<string, Rule>> = {
  required: {
    check: (value) => ((value as string).length === 0 ? 'must not be empty' : undefined),
    accepts: (argument) => argument === true,
  },
  min: sizeRule('at least', (order) => order >= 0),
  max: sizeRule('at most', (order) => order <= 0),
  len: sizeRule('exactly', (order) => order === 0),
  gt: boundRule('greater than', (order) => order > 0),
  gte: boundRule('at least', (order) => order >= 0),
  lt: boundRule('less than', (order) => order < 0),
  lte: boundRule('at most', (order) => order <= 0),
  email: textRule('must be an email address', (text) => text.length <= MAX_EMAIL_LENGTH && EMAIL.test(text)),
  url: textRule('must be an http or https URL', isWebUrl),
  alpha: textRule('must hold only letters', (text) => text !== '' && !/[^\p{L}\p{M}]/u.test(text)),
  numeric: textRule('must be a number in digits', isNumeric),
  oneOf: {
    check: checkOneOf,
    accepts: (allowed, type) => Array.isArray(allowed) && (type !== 'decimal' || allowed.every(isNumber)),
  },
  pattern: {
    check: checkPattern,
    accepts: (pattern, type) => isPattern(pattern) && ['text', 'uuid', 'date', 'decimal'].includes(type ?? 'text'),
  },
};

function boundRule(words: string, holds: OrderTest): Rule {
  return {
    check(value, bound, column) {
      if (holds(compare(value, bound, column))) {
        return undefined;
      }
      return `must be ${words} ${isDate(bound) ? bound.toISOString() : bound}`;
    },
    accepts(bound, type) {
      if (type === 'date') {
        return typeof bound === 'string' && isCalendarDay(bound);
      }
      if (isDate(bound)) {
        return type === undefined || type === 'datetime';
      }
      return isNumber(bound) && NUMBER_TYPES.includes(type ?? 'real');
    },
  };
}

/** Bounds the size of whatever has one, and the value of a number. */
function sizeRule(words: string, holds: OrderTest): Rule {
  const onValue = boundRule(words, holds);
  return {
    check(value, bound, column) {
      const size = column.type === 'decimal' ? undefined : sizeOf(value);
      if (!size) {
        return onValue.check(value, bound, column);
      }
      return holds(size.count - Number(bound)) ? undefined : `must have ${words} ${bound} ${size.unit}`;
    },
    accepts: (bound, type) => isNumber(bound) && [...NUMBER_TYPES, 'text', 'blob'].includes(type ?? 'text'),
  };
}

function textRule(message: string, holds: (text: string) => boolean): Rule {
  return {
    check: (value) => (typeof value === 'string' && holds(value) ? undefined : message),
    accepts: (argument, type) => argument === true && (type === undefined || type === 'text'),
  };
}

function checkOneOf(value: unknown, argument: unknown, column: ColumnMeta): string | undefined {
  const allowed = argument as unknown[];
  const hasManySpellings = isDate(value) || typeof value === 'bigint' || column.type === 'decimal';
  const equalsValue = (each: unknown): boolean =>
    hasManySpellings ? compare(value, each, column) === 0 : each === value;
  return allowed.some(equalsValue) ? undefined : `must be one of ${allowed.join(', ')}`;
}

function checkPattern(value: unknown, pattern: unknown): string | undefined {
  if (typeof value === 'string' && value.length > MAX_PATTERN_TEXT) {
    return `must have at most ${MAX_PATTERN_TEXT} characters`;
  }
  // A copy is used because a global expression remembers where it last matched.
  const matches = typeof value === 'string' && new RegExp(pattern as RegExp).test(value);
  return matches ? undefined : `must match ${pattern}`;
}

function isPattern(pattern: unknown): boolean {
  return typeof pattern === 'string' ? compiles(pattern) : tagOf(pattern) === 'RegExp';
}

export function compiles(source: string, flags?: string): boolean {
  try {
    new RegExp(source, flags);
    return true;
  } catch {
    return false;
  }
}

/** One expression for the whole text could run out of stack on millions of digits. */
function isNumeric(text: string): boolean {
  const parts = text.replace(/^[+-]/, '').split('.', 3);
  return parts.length <= 2 && parts.every((digits) => digits !== '' && !/\D/.test(digits));
}

function isWebUrl(text: string): boolean {
  return text.length <= MAX_URL_LENGTH && /^https?:\/\/\S+$/i.test(text) && URL.canParse(text);
}

function isNumber(value: unknown): boolean {
  return typeof value !== 'object' && parseDecimal(String(value)) !== undefined;
}

function sizeOf(value: unknown): { count: number; unit: string } | undefined {
  if (typeof value === 'string') {
    return { count: characterCount(value), unit: 'characters' };
  }
  if (Array.isArray(value)) {
    return { count: value.length, unit: 'items' };
  }
  return isBytes(value) ? { count: value.length, unit: 'bytes' } : undefined;
}

/** Negative, zero or positive; NaN for what has no order, which fails every test. */
function compare(value: unknown, bound: unknown, { type }: ColumnMeta): number {
  const comparesDigits = type === 'decimal' || (typeof bound === 'string' && type !== 'date');
  if (comparesDigits) {
    return isNumber(value) ? orderOf(decimalSortKey(String(value)), decimalSortKey(String(bound))) : Number.NaN;
  }
  const hasOrder = isDate(value) || ['number', 'bigint', 'string'].includes(typeof value);
  return hasOrder ? orderOf(value, bound) : Number.NaN;
}

function orderOf<Value>(value: Value, bound: Value): number {
  if (value < bound) {
    return -1;
  }
  if (value > bound) {
    return 1;
  }
  // Equal Dates are not `===`, and neither are 1 and 1n.
  return value >= bound ? 0 : Number.NaN;
}
