import { BadValue } from '../../mapping/bad-value.js';
import { parseJson } from '../../mapping/column-types/json.js';
import { isoText } from '../../mapping/instant.js';
import { storedReader } from '../../mapping/stored-value.js';
import type { Convert, ValueType } from '../../mapping/value-check.js';
import { isBytes } from '../../mapping/value-kind.js';

const PAST_MILLISECONDS = /\.\d{3}(\d*[1-9])/;
const JSON_STRINGS_AND_SPACES = /("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g;

/**
 * Makes the function that reads a stored value, not NULL, without the losses that a JavaScript value would bring. It
 * gives what `Copying.storer` takes, and throws `BadValue`.
 */
export function exactReader(type: ValueType): Convert {
  // A whole number need not be one that a program could read.
  const read = storedReader(type.type === 'integer' ? { type: 'bigint' } : type, () => null);
  if (type.items) {
    const isTime = type.items.type === 'datetime';
    return (stored) => JSON.stringify(read(isTime ? refuseFinerTime(stored) : stored));
  }
  switch (type.type) {
    case 'datetime':
      return (stored) => exactTime(stored, read(stored) as Date, type);
    case 'date':
      return (stored) => read(refuseFinerTime(stored));
    case 'json':
      return compactJson;
    default:
      return read;
  }
}

function exactTime(stored: unknown, date: Date, { format }: ValueType): string {
  const count = Number(stored);
  const milliseconds = date.getTime();
  if (!Number.isNaN(count) && count !== (format === 'unix' ? milliseconds / 1000 : milliseconds)) {
    throw finerTime();
  }
  const finer = Number.isNaN(count) ? PAST_MILLISECONDS.exec(stored as string)?.[1] : undefined;
  return finer === undefined ? isoText(date) : `${isoText(date).slice(0, -1)}${finer.padEnd(3, '0')}Z`;
}

function refuseFinerTime(stored: unknown): unknown {
  if (PAST_MILLISECONDS.test(String(stored))) {
    throw finerTime();
  }
  return stored;
}

function finerTime(): BadValue {
  return BadValue.holds('a time with digits past the millisecond', 'Round it, or declare the column as text');
}

/** The text is kept, since parsing would round its numbers. It only loses the spaces that mirrorm does not write. */
function compactJson(stored: unknown): string {
  if (isBytes(stored) || parseJson(String(stored)) === undefined) {
    throw BadValue.holds('a value that is not JSON text', 'Correct the value, or declare another type');
  }
  return String(stored).replace(JSON_STRINGS_AND_SPACES, '$1');
}
