import { copyFileSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { fillSql } from './rows.mjs';
import { createMirrormSchema, plainSchemaSql } from './schema.mjs';

const TYPES = { key: 'integer primary key autoincrement', integer: 'integer', datetime: 'text' };
const SPELLING = {
  datetime: (seconds) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${seconds}, 'unixepoch')`,
  decimal: (cents) => `printf('%d.%02d', ${cents} / 100, ${cents} % 100)`,
};

async function build(file, schema, orders) {
  if (schema === 'mirrorm') {
    await createMirrormSchema(file);
  }
  const handle = new Sqlite(file);
  handle.pragma('journal_mode = wal');
  // The indexes are filled out of order, which is several times as fast if they fit in the cache.
  handle.pragma('cache_size = -256000');
  if (schema === 'plain') {
    handle.exec(plainSchemaSql(TYPES));
  }
  handle.exec(fillSql(SPELLING, orders).join(';'));
  handle.close();
}

/** Database files in a folder. `shared` builds each one once, and `copy` is for a contender that writes. */
export function sqliteDatabases(folder) {
  let copies = 0;

  async function shared(schema, orders) {
    const file = join(folder, `${schema}-${orders}.db`);
    if (!existsSync(file)) {
      await build(file, schema, orders);
    }
    return file;
  }

  async function copy(schema, orders) {
    copies += 1;
    const file = join(folder, `copy-${copies}.db`);
    copyFileSync(await shared(schema, orders), file);
    return file;
  }

  return { engine: 'sqlite', title: 'SQLite', shared, copy };
}
