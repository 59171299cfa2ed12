import type { ColumnMeta } from '../entity/metadata.js';
import type { ColumnType } from '../entity/options.js';
import { BadValue, wrongType } from './bad-value.js';
import { formatDecimal, parseDecimal, withoutTrailingZeros } from './decimal.js';
import { isCalendarDay, isSupportedTime } from './instant.js';

/** A column type with its limits. */
export type ValueType = Pick<ColumnMeta, 'type'> &
  Partial<Pick<ColumnMeta, 'length' | 'precision' | 'scale' | 'format' | 'enum'>>;

export type Convert = (value: unknown) => unknown;

const MAX_DECIMAL_DIGITS = 1000;

export const NUMBER_TYPES: readonly ColumnType[] = ['integer', 'real', 'bigint', 'decimal'];

export const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** PostgreSQL refuses NUL, and both drivers would replace half a surrogate pair without a word. */
export function checkText(value: unknown): string {
  if (typeof value !== 'string') {
    return wrongType('a string', value);
  }
  if (value.includes('\0')) {
    throw new BadValue('must not contain the NUL character');
  }
  if (!value.isWellFormed()) {
    throw new BadValue('must not contain half of a surrogate pair');
  }
  return value;
}

/** Counts code points, as both engines do. */
export function characterCount(text: string): number {
  let count = text.length;
  for (let position = 0; position < text.length; position++) {
    if ((text.charCodeAt(position) & 0xfc00) === 0xdc00) {
      count--;
    }
  }
  return count;
}

const CHECKS: Record<ColumnType, Convert> = {
  text: checkText,
  integer(value) {
    if (Number.isSafeInteger(value)) {
      return value;
    }
    if (!Number.isFinite(value)) {
      return wrongType('a whole number', value);
    }
    throw new BadValue(
      Number.isInteger(value) ? 'must be within ±(2^53 - 1); bigint holds more' : 'must be a whole number',
    );
  },
  real: (value) => (Number.isFinite(value) ? value : wrongType('a finite number', value)),
  bigint(value) {
    if (typeof value !== 'bigint') {
      return wrongType('a bigint', value);
    }
    if (BigInt.asIntN(64, value) !== value) {
      throw new BadValue('must fit in 64 bits');
    }
    return value;
  },
  decimal(value) {
    if (typeof value !== 'string') {
      return wrongType("a decimal in a string, such as '19.90'", value);
    }
    const decimal = parseDecimal(value);
    if (!decimal || Math.max(decimal.whole.length, decimal.fraction.length) > MAX_DECIMAL_DIGITS) {
      throw BadValue.mustBe(`a decimal number such as '19.90', with at most ${MAX_DECIMAL_DIGITS} digits on each side`);
    }
    return formatDecimal(decimal);
  },
  boolean: (value) => (typeof value === 'boolean' ? value : wrongType('a boolean', value)),
  datetime(value) {
    if (!(value instanceof Date)) {
      return wrongType('a Date', value);
    }
    if (!isSupportedTime(value.getTime())) {
      throw BadValue.mustBe('a valid Date in the years 1 to 9999');
    }
    return value;
  },
  date(value) {
    if (typeof value !== 'string') {
      return wrongType("a string as 'YYYY-MM-DD'", value);
    }
    if (!isCalendarDay(value)) {
      throw BadValue.mustBe("a real day as 'YYYY-MM-DD'");
    }
    return value;
  },
  uuid(value) {
    if (typeof value !== 'string') {
      return wrongType('a UUID in a string', value);
    }
    if (!UUID.test(value)) {
      throw BadValue.mustBe('a UUID');
    }
    return value.toLowerCase();
  },
  json: (value) => value,
  blob: (value) => (value instanceof Uint8Array ? value : wrongType('a Uint8Array', value)),
};

/**
 * Checks that a value is of a type, and returns it in its one canonical spelling. A value that is only compared
 * need not be within the limits. JSON is checked where it is written out.
 */
export function valueCheck(type: ValueType, purpose: 'store' | 'compare'): Convert {
  const check = CHECKS[type.type];
  const { length, precision, scale, enum: members } = type;
  if (members) {
    return (value) => {
      if (members.includes(check(value) as string)) {
        return value;
      }
      throw BadValue.mustBe(`one of ${members.join(', ')}`, 'enum');
    };
  }
  if (length !== undefined && purpose === 'store') {
    return (value) => {
      const text = checkText(value);
      if (text.length <= length || characterCount(text) <= length) {
        return text;
      }
      throw BadValue.mustBe(`at most ${length} characters long`, 'length');
    };
  }
  if (scale === undefined) {
    return check;
  }
  return (value) => {
    const decimal = parseDecimal(check(value) as string)!;
    if (purpose === 'store' && withoutTrailingZeros(decimal.fraction).length > scale) {
      throw new BadValue(`must have at most ${scale} digits after the point`, 'scale');
    }
    if (purpose === 'store' && precision !== undefined && decimal.whole.length > precision - scale) {
      throw new BadValue(`must have at most ${precision - scale} digits before the point`, 'precision');
    }
    return formatDecimal(decimal, scale);
  };
}
