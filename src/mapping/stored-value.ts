import { readArray } from './array-items.js';
import { HANDLERS } from './column-types/all-types.js';
import type { Convert, ValueType } from './column-types/type-handler.js';

/** Makes the function that reads what a driver returns as a value of a type. `onNull` decides about NULL. */
export function storedReader(type: ValueType, onNull: () => null): Convert {
  const { items } = type;
  if (items) {
    return (stored) => (stored === null ? onNull() : readArray(stored, items));
  }
  const handler = HANDLERS[type.type];
  const read: Convert = (stored) => (stored === null ? onNull() : handler.read(stored, type));
  return handler.shortcut ? handler.shortcut(read) : read;
}
