import { BadValue, wrongType } from '../bad-value.js';
import { type TypeHandler, unreadable } from './type-handler.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

export const uuid: TypeHandler = {
  checker: () => checkUuid,
  read: (stored) =>
    typeof stored === 'string' && UUID.test(stored) ? stored.toLowerCase() : unreadable(stored, 'a UUID'),
};

function checkUuid(value: unknown): string {
  if (typeof value !== 'string') {
    return wrongType('a UUID in a string', value);
  }
  if (!UUID.test(value)) {
    throw BadValue.mustBe('a UUID');
  }
  return value.toLowerCase();
}
