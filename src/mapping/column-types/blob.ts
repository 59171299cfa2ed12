import { BadValue, wrongType } from '../bad-value.js';
import { isBytes } from '../value-kind.js';
import { type TypeHandler, unreadable } from './type-handler.js';

/** Well below the number of arguments that a call may have. */
const CHUNK_BYTES = 8192;

export const blob: TypeHandler = {
  checker: () => (value) => (isBytes(value) ? value : wrongType('a Uint8Array', value)),
  read(stored) {
    if (typeof stored === 'string') {
      return new TextEncoder().encode(stored);
    }
    return isBytes(stored) ? new Uint8Array(stored) : unreadable(stored, 'a blob');
  },
  toJson: (value) => toBase64(value as Uint8Array),
  fromJson: (json) => (typeof json === 'string' ? fromBase64(json) : json),
};

export function toBase64(bytes: Uint8Array): string {
  let characters = '';
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
    characters += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + CHUNK_BYTES));
  }
  return btoa(characters);
}

function fromBase64(base64: string): Uint8Array {
  const characters = decodeStrictly(base64);
  if (characters === undefined) {
    throw BadValue.mustBe('base64');
  }
  const bytes = new Uint8Array(characters.length);
  for (let position = 0; position < bytes.length; position++) {
    bytes[position] = characters.charCodeAt(position);
  }
  return bytes;
}

/** `atob` alone would let spaces and missing padding pass. */
function decodeStrictly(base64: string): string | undefined {
  try {
    const characters = atob(base64);
    return btoa(characters) === base64 ? characters : undefined;
  } catch {
    return undefined;
  }
}
