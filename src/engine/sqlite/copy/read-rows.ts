import { isUtf8 } from 'node:buffer';
import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { BATCH_BYTES, sizeOfRow } from '../../schema/copying.js';
import type { Column, Table } from '../../schema/tables.js';
import { quoteName, quoteNames } from '../../sql-text.js';
import type { SqliteConnection } from '../connection.js';

/** The driver puts this in place of bytes that are no UTF-8. Text may also hold it in its own right. */
const REPLACEMENT_CHARACTER = '\uFFFD';

export async function readRows(
  connection: Connection,
  table: Table,
  columns: readonly Column[],
  take: (rows: unknown[][]) => Promise<void>,
): Promise<void> {
  const suspects = new Set<Column>();
  const sql = `select ${quoteNames(columns.map(({ name }) => name))} from ${quoteName(table.name)}`;
  for (const rows of batches(connection, sql)) {
    for (const [position, column] of columns.entries()) {
      if (rows.some((row) => hasReplacement(row[position]))) {
        suspects.add(column);
      }
    }
    await take(rows);
  }
  for (const column of suspects) {
    refuseOtherEncodings(connection, table, column);
  }
}

function hasReplacement(value: unknown): boolean {
  return typeof value === 'string' && value.includes(REPLACEMENT_CHARACTER);
}

function refuseOtherEncodings(connection: Connection, table: Table, column: Column): void {
  const name = quoteName(column.name);
  const sql = `select cast(${name} as blob) from ${quoteName(table.name)}
    where typeof(${name}) = 'text' and (select encoding from pragma_encoding) = 'UTF-8'`;
  for (const rows of batches(connection, sql)) {
    if (rows.some(([bytes]) => !isUtf8(bytes as Buffer))) {
      throw new MigrationError(`its column ${column.name} holds text that is not UTF-8. Correct those rows.`);
    }
  }
}

/** A connection's own cursor will not do, since it may copy the whole table first, and its batches have no limit of size. */
function* batches(connection: Connection, sql: string): Generator<unknown[][]> {
  const { handle, log } = connection as SqliteConnection;
  const iterator = log.observe(sql, [], () => handle.prepare(sql).raw().safeIntegers().iterate());
  const next = (): unknown[][] => log.observe(sql, [], () => nextBatch(iterator as Iterator<unknown[]>));
  try {
    for (let rows = next(); rows.length > 0; rows = next()) {
      yield rows;
    }
  } finally {
    iterator.return?.();
  }
}

function nextBatch(iterator: Iterator<unknown[]>): unknown[][] {
  const rows: unknown[][] = [];
  let size = 0;
  while (size < BATCH_BYTES) {
    const step = iterator.next();
    if (step.done) {
      break;
    }
    rows.push(step.value);
    size += sizeOfRow(step.value);
  }
  return rows;
}
