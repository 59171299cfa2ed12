import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { isPostgres } from './list.mjs';

/** What mirrorm sets by default. */
export const PRAGMAS = ['journal_mode = wal', 'synchronous = full', 'foreign_keys = on'];

// As their users do, the other contenders read 64-bit integers as numbers.
pg.types.setTypeParser(pg.types.builtins.INT8, Number);

export function applyPragmas(handle) {
  for (const pragma of PRAGMAS) {
    handle.pragma(pragma);
  }
}

export function openDriver(url) {
  if (isPostgres(url)) {
    const client = new pg.Pool({ connectionString: url });
    return { client, exec: async (text) => (await client.query(text)).rows };
  }
  const client = new Sqlite(url);
  applyPragmas(client);
  return { client, exec: (text) => (text.startsWith('select') ? client.prepare(text).all() : client.exec(text)) };
}
