import { type ConnectOptions, connect, type Database, sql } from 'mirrorm';
import { expect, onTestFinished, vi } from 'vitest';
import { BLOG } from '../support/blog.js';
import type { Store } from '../support/engines.js';

/** Values of `AllTypes` whose spelling depends on a setting of the session. */
export const SENSITIVE_VALUES = {
  real: 0.1 + 0.2,
  datetime: new Date('1880-02-03T04:05:06.789Z'),
  date: '2026-02-03',
  blob: new Uint8Array([0, 92, 65, 255]),
};

/** Runs raw SQL, and gives the first value of its result. */
export async function scalar(db: Database, text: string) {
  const { rows } = await sql.raw<object>(text).execute(db.kysely());
  return Object.values(rows[0] ?? {})[0];
}

/** A database that is closed after the test. */
export async function open(url: string, options: Partial<ConnectOptions> = {}) {
  const db = await connect(url, { entities: BLOG, ...options });
  onTestFinished(() => db.close());
  return db;
}

/** Waits until so many sessions wait for a lock on a table of the store. */
export async function lockWaiters(store: Store, table: string, count: number) {
  const waiting = `select count(*) from pg_locks where relation = '"${table}"'::regclass and not granted`;
  await vi.waitFor(async () => expect(await store.rows(waiting)).toEqual([[count]]), { timeout: 10_000, interval: 10 });
}
