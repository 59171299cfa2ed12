import { QueryError } from '../../../errors.js';

const OPENING = 'mirrorm would round <';

/** Plain SQL cannot raise an error. So a statement casts this text to boolean, and the server quotes it in its error. */
export function roundingMarker(property: string): string {
  return `${OPENING}${property}>`;
}

/** The error for a statement that stopped itself with a `roundingMarker`; `undefined` for any other failure. */
export function roundingRefusal(cause: Error & { code?: string }): QueryError | undefined {
  const start = cause.message.indexOf(OPENING);
  if (cause.code !== '22P02' || start < 0) {
    return undefined;
  }
  const property = cause.message.slice(start + OPENING.length, cause.message.lastIndexOf('>'));
  return new QueryError(
    `cannot store ${property} exactly: its column in the database would round or cut the value. ` +
      'Give a value that fits, or widen the column. Nothing was changed.',
    { cause },
  );
}
