import { type Connection, CURSOR_BATCH, type Statement } from '../../connection.js';
import type { Handle } from '../driver.js';

/** Where a cursor gets its rows. */
export interface RowSource {
  next(): unknown[][];
  close(): void;
}

let copies = 0;

/** Keeps the statement open between batches. Meanwhile the driver lets its connection write nothing. */
export function iteratedRows(
  handle: Handle,
  { sql, exactIntegers = false }: Statement,
  parameters: unknown[],
): RowSource {
  const iterator = handle.prepare(sql).raw().safeIntegers(exactIntegers).iterate(parameters);
  const next = (): unknown[][] => {
    const rows: unknown[][] = [];
    while (rows.length < CURSOR_BATCH) {
      const step = iterator.next();
      if (step.done) {
        break;
      }
      rows.push(step.value as unknown[]);
    }
    return rows;
  };
  return { next, close: () => iterator.return?.() };
}

/** Copies the rows to a temporary table, so that writes between batches neither fail nor show up in the result. */
export function copiedRows(
  connection: Pick<Connection, 'script' | 'write'> & { handle: Handle },
  { sql, width, exactIntegers = false }: Statement,
  parameters: unknown[],
): RowSource {
  copies += 1;
  const table = `temp.mirrorm_stream_${copies}`;
  const drop = () => connection.script(`drop table if exists ${table}`);
  connection.script(`create table ${table} (${Array.from({ length: width! }, (_, position) => `c${position}`)})`);
  try {
    connection.write({ sql: `insert into ${table} ${sql}` }, parameters);
  } catch (error) {
    drop();
    throw error;
  }
  const batch = connection.handle.prepare(
    `select * from ${table} where rowid > ? order by rowid limit ${CURSOR_BATCH}`,
  );
  batch.raw().safeIntegers(exactIntegers);
  let rowsRead = 0;
  const next = (): unknown[][] => {
    const rows = batch.all(rowsRead) as unknown[][];
    rowsRead += rows.length;
    return rows;
  };
  return { next, close: drop };
}
