import { BadValue, wrongType } from '../bad-value.js';
import { readBigint } from './bigint.js';
import type { TypeHandler } from './type-handler.js';

export const integer: TypeHandler = {
  checker: () => checkInteger,
  read(stored) {
    const number = Number.isInteger(stored) ? stored : Number(readBigint(stored));
    if (Number.isSafeInteger(number)) {
      return number;
    }
    throw BadValue.holds('a whole number past ±(2^53 - 1), which a number would round', "Declare it as 'bigint'");
  },
  shortcut: (read) => (stored) => (Number.isSafeInteger(stored) ? stored : read(stored)),
};

function checkInteger(value: unknown): unknown {
  if (Number.isSafeInteger(value)) {
    return value;
  }
  if (!Number.isFinite(value)) {
    return wrongType('a whole number', value);
  }
  throw BadValue.mustBe(Number.isInteger(value) ? 'within ±(2^53 - 1); bigint holds more' : 'a whole number');
}
