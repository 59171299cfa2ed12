import { onPostgres } from './by-hand-postgres.mjs';
import { onSqlite } from './by-hand-sqlite.mjs';
import { openDriver } from './drivers.mjs';
import { isPostgres } from './list.mjs';

export function open(url, { raw = false }) {
  const { client, exec } = openDriver(url);
  return { exec, ...(isPostgres(url) ? onPostgres(client) : onSqlite(client, raw)) };
}
