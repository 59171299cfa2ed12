import { BadValue, wrongType } from '../bad-value.js';
import { type Decimal, formatDecimal, parseDecimal, withoutTrailingZeros } from '../decimal.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

const MAX_DIGITS = 1000;

export const decimal: TypeHandler = {
  checker({ precision, scale }, purpose) {
    if (scale === undefined || purpose === 'compare') {
      return (value) => formatDecimal(checkDecimal(value), scale);
    }
    return (value) => formatDecimal(checkDigits(checkDecimal(value), precision, scale), scale);
  },
  read(stored, { scale }) {
    const number = parseDecimal(scalarText(stored)) ?? unreadable(stored, 'a decimal number');
    if (typeof stored === 'number' && scale !== undefined && number.fraction.length > scale) {
      return formatDecimal(withoutFloatNoise(stored, scale) ?? number, scale);
    }
    return formatDecimal(number, scale);
  },
};

function checkDecimal(value: unknown): Decimal {
  if (typeof value !== 'string') {
    return wrongType("a decimal in a string, such as '19.90'", value);
  }
  const number = parseDecimal(value);
  if (!number || Math.max(number.whole.length, number.fraction.length) > MAX_DIGITS) {
    throw BadValue.mustBe(`a decimal number such as '19.90', with at most ${MAX_DIGITS} digits on each side`);
  }
  return number;
}

function checkDigits(number: Decimal, precision: number | undefined, scale: number): Decimal {
  if (withoutTrailingZeros(number.fraction).length > scale) {
    throw tooManyDigits(`${scale} digits after the point`, 'scale');
  }
  if (precision !== undefined && number.whole.length > precision - scale) {
    throw tooManyDigits(`${precision - scale} digits before the point`, 'precision');
  }
  return number;
}

function tooManyDigits(limit: string, rule: string): BadValue {
  return new BadValue(`must have at most ${limit}`, rule, { fault: `a value with more than ${limit}` });
}

/** Arithmetic in a floating-point column leaves noise past the 15th digit: 0.1 + 0.2 stands for 0.30. */
function withoutFloatNoise(stored: number, scale: number): Decimal | undefined {
  const clean = parseDecimal(stored.toPrecision(15))!;
  return withoutTrailingZeros(clean.fraction).length <= scale ? clean : undefined;
}
