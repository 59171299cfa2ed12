import type Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { gte, lte, raw, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { AllTypes, anyRow, VALUES } from '../support/all-types.js';
import { createStore, sized } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Task = entity('task', { state: 'text', due: 'integer', owner: { type: 'integer', index: true } });

/** The log shows a statement as it was compiled, so this watches what the driver is given. */
async function openWatched() {
  const store = await createStore('sqlite');
  let last: { text: string; explain(values: unknown[]): unknown[] };
  function onConnect(given: unknown) {
    const handle = given as Sqlite.Database;
    const prepare = handle.prepare.bind(handle);
    const watch = (text: string) => {
      if (text.includes('from "task" as')) {
        last = { text, explain: (values) => prepare(`explain query plan ${text}`).all(values) };
      }
      return prepare(text);
    };
    Object.assign(handle, { prepare: watch });
  }
  const db = await store.connect([Task], { onConnect });
  await db.insertMany(
    Task,
    Array.from({ length: 50 }, (_, due) => ({ state: due % 10 ? 'done' : 'open', due, owner: due % 3 })),
  );

  /** The first call after a change of the schema only notices it. */
  async function findOpen() {
    const find = () => db.findAll(Task, { where: { state: 'open' }, orderBy: { due: 'desc' } });
    for (const rows of [await find(), await find()]) {
      expect(rows.map(({ due }) => due)).toEqual([40, 30, 20, 10, 0]);
    }
    return { hidesValue: /= \+ ?\?/.test(last.text), plan: JSON.stringify(last.explain(['open'])) };
  }
  return { store, db, findOpen };
}

test.each(["state = 'open'", "state IN ('open')"])(
  'a partial index where %s serves a running process, whose values were hidden until then',
  async (condition) => {
    const { store, findOpen } = await openWatched();
    expect((await findOpen()).hidesValue).toBe(true);
    await store.exec(`create index open_tasks on task (due) where ${condition}`);
    expect(await findOpen()).toEqual({ hidesValue: false, plan: expect.stringContaining('open_tasks') });
  },
);

test('the planner gets the values once ANALYZE has taken samples', async () => {
  const { db, findOpen } = await openWatched();
  expect((await findOpen()).hidesValue).toBe(true);
  await sql`analyze`.execute(db.kysely());
  expect((await findOpen()).hidesValue).toBe(false);
});

test('text that looks like a comparison stays as it is', async () => {
  const { db } = await openWatched();
  await db.insert(Task, { state: 'a = ?', due: 1, owner: 1 });
  const where = raw<{ state: string; due: number }>((row) => sql`${row.state} = 'a = ?' and ${row.due}=${1}`);
  expect([await db.count(Task, where), await db.count(Task, where)]).toEqual([1, 1]);
});

test('hidden values find the same rows as visible ones', async () => {
  const rows = fc.sample(anyRow, { seed: 24, numRuns: sized(12, 60) });
  const [hidden, visible] = await Promise.all([createStore('sqlite'), createStore('sqlite')]);
  const databases = [await hidden.connect([AllTypes]), await visible.connect([AllTypes])];
  for (const db of databases) {
    await db.insertMany(AllTypes, rows);
  }
  await visible.exec('analyze');
  const stored = rows.flatMap((row) => Object.entries(row));
  for (const [property, value] of stored.filter(([name]) => name in VALUES && name !== 'json')) {
    const isOrdered = typeof value === 'number' || typeof value === 'bigint' || value instanceof Date;
    for (const wanted of isOrdered ? [value, gte(value), lte(value)] : [value]) {
      const options = { where: { [property]: wanted }, orderBy: { id: 'desc' } } as const;
      const [found, expected] = await Promise.all(databases.map((db) => db.findAll(AllTypes, options)));
      expect(found, property).toEqual(expected);
      expect(found, property).not.toEqual([]);
    }
  }
});
