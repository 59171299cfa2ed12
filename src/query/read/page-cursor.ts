import { createHash } from 'node:crypto';
import { QueryError } from '../../errors.js';
import { isBytes } from '../../mapping/value-kind.js';
import type { Model } from '../model.js';
import type { OrderTerm } from './order.js';

const MAX_LENGTH = 100_000;
const CHECKSUM_LENGTH = 12;

/** Names an entity and an order, so that a cursor from another is noticed. Clients keep cursors, so this never changes. */
export function orderingName({ meta }: Model, terms: readonly OrderTerm[]): string {
  const described = terms.map(({ name, source, sorting: { descending, nullsFirst } }) => {
    // Any other term is put in a list, so that it cannot be taken for a column of the same name.
    const isOwnColumn = 'column' in source && source.tables.length === 0;
    const term = [isOwnColumn ? source.column.name : [name], descending];
    // The usual place of NULL is left out, as it is in the cursors that clients already hold.
    return nullsFirst === descending ? term : [...term, nullsFirst];
  });
  return JSON.stringify([meta.table, described]);
}

/** Packs the sort keys of a page's last row. */
export function writeCursor(ordering: string, keys: readonly unknown[]): string {
  const body = Buffer.from(JSON.stringify(keys.map(pack))).toString('base64url');
  if (body.length > MAX_LENGTH - CHECKSUM_LENGTH) {
    throw new QueryError('the values that this page is ordered by are too long for a cursor.');
  }
  return checksum(ordering, body) + body;
}

export function readCursor(ordering: string, cursor: unknown, keyCount: number): unknown[] {
  const body = typeof cursor === 'string' && cursor.length <= MAX_LENGTH ? cursor.slice(CHECKSUM_LENGTH) : '';
  if (cursor !== checksum(ordering, body) + body) {
    throw damaged();
  }
  let keys: unknown[];
  try {
    keys = JSON.parse(Buffer.from(body, 'base64url').toString()).map(unpack);
  } catch (cause) {
    throw damaged({ cause });
  }
  if (keys.length !== keyCount) {
    throw damaged();
  }
  return keys;
}

function damaged(options?: ErrorOptions): QueryError {
  const message = 'the cursor is damaged, or is from another entity or orderBy. Start from the first page.';
  return new QueryError(message, options);
}

/** It finds damage, and is no signature. None is needed, since a forged cursor can only move where a page starts. */
function checksum(ordering: string, body: string): string {
  return createHash('sha256').update(`${ordering}\0${body}`).digest('base64url').slice(0, CHECKSUM_LENGTH);
}

/** One letter for the type, and then the value as text. */
function pack(value: unknown): string | null {
  if (isBytes(value)) {
    return `x${Buffer.from(value).toString('base64')}`;
  }
  return value === null ? null : `${(typeof value)[0]}${value}`;
}

function unpack(packed: string | null): unknown {
  if (packed === null) {
    return null;
  }
  const text = packed.slice(1);
  switch (packed[0]) {
    case 'x':
      return Buffer.from(text, 'base64');
    case 'b':
      return BigInt(text);
    case 'n':
      return Number(text);
    default:
      return text;
  }
}
