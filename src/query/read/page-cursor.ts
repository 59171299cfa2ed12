import { createHash } from 'node:crypto';
import { QueryError } from '../../errors.js';

const MAX_LENGTH = 100_000;
const SEAL_LENGTH = 12;

/** The seal finds damage and a cursor from another ordering. It is no signature: a forged cursor is only a filter. */
function seal(ordering: string, body: string): string {
  return createHash('sha256').update(`${ordering}\0${body}`).digest('base64url').slice(0, SEAL_LENGTH);
}

function pack(value: unknown): string | null {
  if (value instanceof Uint8Array) {
    return `x${Buffer.from(value).toString('base64')}`;
  }
  return value === null ? null : `${(typeof value)[0]}${value}`;
}

function unpack(packed: string | null): unknown {
  if (packed === null) {
    return null;
  }
  const text = packed.slice(1);
  return packed[0] === 'x'
    ? Buffer.from(text, 'base64')
    : packed[0] === 'b'
      ? BigInt(text)
      : packed[0] === 'n'
        ? Number(text)
        : text;
}

/** Packs the sort keys of a page's last row. */
export function writeCursor(ordering: string, keys: readonly unknown[]): string {
  const body = Buffer.from(JSON.stringify(keys.map(pack))).toString('base64url');
  if (body.length > MAX_LENGTH - SEAL_LENGTH) {
    throw new QueryError('the values that this page is ordered by are too long for a cursor.');
  }
  return seal(ordering, body) + body;
}

export function readCursor(ordering: string, cursor: unknown, keyCount: number): unknown[] {
  let cause: unknown;
  try {
    const body = typeof cursor === 'string' && cursor.length <= MAX_LENGTH ? cursor.slice(SEAL_LENGTH) : '';
    const keys =
      cursor === seal(ordering, body) + body ? JSON.parse(Buffer.from(body, 'base64url').toString()).map(unpack) : [];
    if (keys.length === keyCount) {
      return keys;
    }
  } catch (error) {
    cause = error;
  }
  throw new QueryError('the cursor is damaged, or is from another entity or orderBy. Start from the first page.', {
    cause,
  });
}
