import { createHash } from 'node:crypto';
import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { formatValueType } from '../../mapping/conversion.js';
import type { WantedTable } from '../plan/wanted-tables.js';
import { FORMAT, STAMP, TABLES } from './bookkeeping.js';

/** Raise this whenever the diff may find something new in the same input, so that stored stamps stop matching. */
const DIFF_VERSION = 1;

/**
 * The fast way to start. A stamp is a hash of all that a diff reads: the entities' tables, the text of the whole schema
 * and the bookkeeping. One is stored only for a diff that found nothing to do, with its notices.
 */
export async function stampOf(
  catalog: Catalog,
  connection: Connection,
  wanted: readonly WantedTable[],
): Promise<{ hash: string; stored: boolean } | undefined> {
  const definitions = await catalog.definitions?.(connection);
  if (!definitions?.has(TABLES)) {
    return undefined;
  }
  const stored = definitions.delete(STAMP);
  const records = (await connection.raw(`select * from ${TABLES} order by name`)).rows;
  const tables = wanted.map(({ entity, columns, ...table }) => [
    table,
    columns.map(({ meta, ...column }) => [column, formatValueType(meta), meta.generated]),
  ]);
  const hash = createHash('sha256')
    .update(JSON.stringify([DIFF_VERSION, tables, [...definitions], records]))
    .digest('hex');
  return { hash, stored };
}

/** The notices of the last diff, if nothing has changed since. */
export async function stampedNotices(
  catalog: Catalog,
  connection: Connection,
  wanted: readonly WantedTable[],
): Promise<string[] | undefined> {
  const stamp = await stampOf(catalog, connection, wanted);
  if (!stamp?.stored) {
    return undefined;
  }
  const [row] = (
    await connection.raw(`select notices from ${STAMP} where name = '${stamp.hash}' and format = ${FORMAT}`)
  ).rows;
  return row && JSON.parse(row[0] as string);
}
