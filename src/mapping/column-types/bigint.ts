import { BadValue, wrongType } from '../bad-value.js';
import { shortestDecimal } from '../decimal.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

export const BIGINT_DIGITS = /^-?\d{1,20}$/;

export const bigint: TypeHandler = {
  checker: () => checkBigint,
  read: readBigint,
  toJson: String,
  fromJson(json) {
    if (typeof json !== 'string') {
      return Number.isSafeInteger(json) ? BigInt(json as number) : json;
    }
    if (!BIGINT_DIGITS.test(json)) {
      throw BadValue.mustBe('a whole number that fits in 64 bits');
    }
    return BigInt(json);
  },
};

function checkBigint(value: unknown): bigint {
  if (typeof value !== 'bigint') {
    return wrongType('a bigint', value);
  }
  if (BigInt.asIntN(64, value) !== value) {
    throw new BadValue('must fit in 64 bits', 'type', { fault: 'a value that does not fit in 64 bits' });
  }
  return value;
}

export function readBigint(stored: unknown): bigint {
  if (typeof stored === 'bigint') {
    return stored;
  }
  const digits = shortestDecimal(scalarText(stored));
  const mayBeRounded = typeof stored === 'number' && !Number.isSafeInteger(stored);
  if (digits === undefined || digits.includes('.') || mayBeRounded) {
    return unreadable(stored, 'a whole number');
  }
  return BigInt(digits);
}
