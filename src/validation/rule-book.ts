import type { ColumnMeta } from '../entity/metadata.js';
import type { ColumnType } from '../entity/options.js';
import { EntityError } from '../errors.js';
import { decimalSortKey, parseDecimal } from '../mapping/decimal.js';
import { isCalendarDay } from '../mapping/instant.js';
import { characterCount, NUMBER_TYPES } from '../mapping/value-check.js';

/** A pattern is the user's own, and may take time that grows much faster than the text. */
const MAX_PATTERN_TEXT = 10_000;
const MAX_URL_LENGTH = 8192;
const MAX_EMAIL_LENGTH = 254;
const EMAIL = /^[^\s@<>(),;:"\\[\].]+(\.[^\s@<>(),;:"\\[\].]+)*@([\p{L}\d]([\p{L}\d-]*[\p{L}\d])?\.)+[\p{L}\d-]{2,}$/u;

export interface Rule {
  /** The message, if the value fails. */
  check(value: unknown, argument: unknown, column: ColumnMeta): string | undefined;
  /** Whether the rule makes sense with this argument on this type. The type is missing where it tells nothing. */
  accepts(argument: unknown, type: ColumnType | undefined): boolean;
}

const isNumber = (argument: unknown): boolean =>
  typeof argument !== 'object' && parseDecimal(String(argument)) !== undefined;

function sizeOf(value: unknown): [size: number, unit: string] | undefined {
  if (typeof value === 'string') {
    return [characterCount(value), 'characters'];
  }
  return Array.isArray(value)
    ? [value.length, 'items']
    : value instanceof Uint8Array
      ? [value.length, 'bytes']
      : undefined;
}

/** Negative, zero or positive; NaN for what has no order. */
function compare(value: unknown, bound: unknown, { type }: ColumnMeta): number {
  const exact = type === 'decimal' || (typeof bound === 'string' && type !== 'date');
  const isOrdered = value instanceof Date || ['number', 'bigint', 'string'].includes(typeof value);
  if (!isOrdered || (exact && !isNumber(value))) {
    return Number.NaN;
  }
  const [a, b] = (exact ? [value, bound].map((each) => decimalSortKey(String(each))) : [value, bound]) as [
    number,
    number,
  ];
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : Number.NaN;
}

function bounded(words: string, holds: (order: number) => boolean): Rule {
  return {
    check: (value, bound, column) =>
      holds(compare(value, bound, column))
        ? undefined
        : `must be ${words} ${bound instanceof Date ? bound.toISOString() : bound}`,
    accepts(bound, type) {
      if (type === 'date') {
        return typeof bound === 'string' && isCalendarDay(bound);
      }
      return bound instanceof Date
        ? (type ?? 'datetime') === 'datetime'
        : isNumber(bound) && NUMBER_TYPES.includes(type ?? 'real');
    },
  };
}

function sized(words: string, holds: (order: number) => boolean): Rule {
  return {
    check(value, bound, column) {
      const size = column.type === 'decimal' ? undefined : sizeOf(value);
      if (!size) {
        return bounded(words, holds).check(value, bound, column);
      }
      return holds(size[0] - Number(bound)) ? undefined : `must have ${words} ${bound} ${size[1]}`;
    },
    accepts: (bound, type) => isNumber(bound) && [...NUMBER_TYPES, 'text', 'blob'].includes(type ?? 'text'),
  };
}

function textual(message: string, holds: (text: string) => boolean): Rule {
  return {
    check: (value) => (typeof value === 'string' && holds(value) ? undefined : message),
    accepts: (argument, type) => argument === true && (type ?? 'text') === 'text',
  };
}

const BUILT_IN: Record<string, Rule> = {
  required: {
    check: (value) => ((value as string).length === 0 ? 'must not be empty' : undefined),
    accepts: (argument) => argument === true,
  },
  min: sized('at least', (order) => order >= 0),
  max: sized('at most', (order) => order <= 0),
  len: sized('exactly', (order) => order === 0),
  gt: bounded('greater than', (order) => order > 0),
  gte: bounded('at least', (order) => order >= 0),
  lt: bounded('less than', (order) => order < 0),
  lte: bounded('at most', (order) => order <= 0),
  email: textual('must be an email address', (text) => text.length <= MAX_EMAIL_LENGTH && EMAIL.test(text)),
  url: textual(
    'must be an http or https URL',
    (text) => text.length <= MAX_URL_LENGTH && /^https?:\/\/\S+$/i.test(text) && URL.canParse(text),
  ),
  alpha: textual('must hold only letters', (text) => text !== '' && !/[^\p{L}\p{M}]/u.test(text)),
  numeric: textual('must be a number in digits', (text) => /^[+-]?\d+(\.\d+)?$/.test(text)),
  oneOf: {
    check(value, argument, column) {
      const allowed = argument as unknown[];
      const byValue = value instanceof Date || typeof value === 'bigint' || column.type === 'decimal';
      return allowed.some((each) => (byValue ? compare(value, each, column) === 0 : each === value))
        ? undefined
        : `must be one of ${allowed.join(', ')}`;
    },
    accepts: (allowed, type) => Array.isArray(allowed) && (type !== 'decimal' || allowed.every(isNumber)),
  },
  pattern: {
    check(value, pattern) {
      if (typeof value === 'string' && value.length > MAX_PATTERN_TEXT) {
        return `must have at most ${MAX_PATTERN_TEXT} characters`;
      }
      // A copy, since a global expression remembers where it last matched.
      return typeof value === 'string' && new RegExp(pattern as RegExp).test(value)
        ? undefined
        : `must match ${pattern}`;
    },
    accepts(pattern, type) {
      try {
        const source = pattern instanceof RegExp || typeof pattern === 'string';
        return source && Boolean(new RegExp(pattern)) && ['text', 'uuid', 'date', 'decimal'].includes(type ?? 'text');
      } catch {
        return false;
      }
    },
  },
};

export const RULES = new Map(Object.entries(BUILT_IN));

/**
 * Adds a rule that any column can name in its `rules`. The check gives `true`, or `false` or a message.
 *
 * @example
 * defineRule('multipleOf', (value: number, step: number) => value % step === 0 || `must be a multiple of ${step}`);
 * declare module 'mirrorm' { interface Rules { multipleOf?: number } }
 */
export function defineRule<Value, Argument = true>(
  name: string,
  check: (value: Value, argument: Argument) => boolean | string,
): void {
  if (typeof name !== 'string' || typeof check !== 'function' || Object.hasOwn(BUILT_IN, name)) {
    throw new EntityError(['defineRule takes a name that no built-in rule has, and a function.']);
  }
  RULES.set(name, {
    check(value, argument) {
      const outcome: unknown = check(value as Value, argument as Argument);
      if (outcome instanceof Promise) {
        throw new EntityError([`the rule ${name} is asynchronous. Check such things in a hook.`]);
      }
      return outcome === true ? undefined : typeof outcome === 'string' ? outcome : `must pass the rule ${name}`;
    },
    accepts: () => true,
  });
}

/** The rules that are switched on. */
export function rulesOf({ rules = {} }: ColumnMeta): [name: string, argument: unknown][] {
  return Object.entries(rules).filter(([, argument]) => argument !== undefined && argument !== false);
}
