import { BadValue, wrongType } from '../bad-value.js';
import { type TypeHandler, unreadable } from './type-handler.js';

export const text: TypeHandler = {
  checker({ length }, purpose) {
    if (length === undefined || purpose === 'compare') {
      return checkText;
    }
    return (value) => checkLength(checkText(value), length);
  },
  read: (stored) => (typeof stored === 'object' ? unreadable(stored, 'text') : String(stored)),
  shortcut: (read) => (stored) => (typeof stored === 'string' ? stored : read(stored)),
};

/** PostgreSQL refuses NUL, and both drivers would silently replace half of a surrogate pair. */
export function checkText(value: unknown): string {
  if (typeof value !== 'string') {
    return wrongType('a string', value);
  }
  if (value.includes('\0')) {
    throw BadValue.mustNotContain('the NUL character');
  }
  if (!value.isWellFormed()) {
    throw BadValue.mustNotContain('half of a surrogate pair');
  }
  return value;
}

function checkLength(value: string, length: number): string {
  if (value.length <= length || characterCount(value) <= length) {
    return value;
  }
  throw BadValue.mustBe(`at most ${length} characters long`, 'length');
}

/** Counts code points, as both engines do. */
export function characterCount(value: string): number {
  let count = value.length;
  for (let position = 0; position < value.length; position++) {
    const isSecondOfPair = (value.charCodeAt(position) & 0xfc00) === 0xdc00;
    if (isSecondOfPair) {
      count--;
    }
  }
  return count;
}
