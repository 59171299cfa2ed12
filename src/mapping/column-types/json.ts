import { BadValue } from '../bad-value.js';
import { printsBackAs, shortestDecimal } from '../decimal.js';
import { type TypeHandler, unreadable } from './type-handler.js';

/** A number of up to 15 digits with a small exponent always survives, so most text needs no closer look. */
export const LONG_NUMBER = /\d[\d.]{15}|\de[+-]?\d{3,}(?:[\s,\]}]|$)/i;
const ESCAPES_QUOTES_AND_NUMBERS = /\\.|"|-?\d[\d.e+-]*/gi;

export const json: TypeHandler = {
  // A JSON value is checked while `json-form.ts` copies it, which takes the classes inside it into account.
  checker: () => (value) => value,
  read(stored) {
    const text = String(stored);
    const value = parseJson(text);
    if (value === undefined) {
      return unreadable(stored, 'JSON');
    }
    if (hasInexactNumber(text)) {
      const remedy = 'Store it as a string, or declare the column as text';
      throw BadValue.holds('a JSON number that JavaScript would round', remedy);
    }
    return value;
  },
};

/** `undefined` for text that is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether JSON text holds a number that reading it, and writing it back, would change. */
export function hasInexactNumber(text: string): boolean {
  if (!LONG_NUMBER.test(text)) {
    return false;
  }
  let isInString = false;
  for (const [token] of text.matchAll(ESCAPES_QUOTES_AND_NUMBERS)) {
    if (token === '"') {
      isInString = !isInString;
    } else if (!isInString && !isExact(token)) {
      return true;
    }
  }
  return false;
}

function isExact(digits: string): boolean {
  if (printsBackAs(digits)) {
    return true;
  }
  // Many programs print every float with 17 digits, so that 0.10000000000000001 is their way to write 0.1.
  const number = Number(digits);
  const isFloat = /[.e]/i.test(digits) && Number.isFinite(number) && number !== 0;
  return isFloat && shortestDecimal(number.toPrecision(17)) === shortestDecimal(digits);
}
