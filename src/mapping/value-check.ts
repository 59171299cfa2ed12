import type { ColumnType } from '../entity/options.js';
import { BadValue } from './bad-value.js';
import { HANDLERS } from './column-types/all-types.js';
import type { Convert, Purpose, ValueType } from './column-types/type-handler.js';

export type { Convert, ValueType };

export const NUMBER_TYPES: readonly ColumnType[] = ['integer', 'real', 'bigint', 'decimal'];

/** Makes the function that checks a value of a type, and returns it in its canonical spelling. Throws `BadValue`. */
export function valueCheck(type: ValueType, purpose: Purpose): Convert {
  const check = HANDLERS[type.type].checker(type, purpose);
  const members: readonly unknown[] | undefined = type.enum;
  if (!members) {
    return check;
  }
  // The list is checked before the length, since it tells the caller more.
  const checkType = HANDLERS[type.type].checker(type, 'compare');
  return (value) => {
    if (!members.includes(checkType(value))) {
      throw BadValue.mustBe(`one of ${members.join(', ')}`, 'enum');
    }
    return check(value);
  };
}
