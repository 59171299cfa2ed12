import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode, worker } from '../support/processes.js';

const Counter = entity('counter', { value: 'integer' });

/** Holds a transaction open, after `first`, until the function that it gives is called. */
async function hold(db: Database, first: () => Promise<unknown>) {
  let release = () => {};
  let done: Promise<unknown> | undefined;
  await new Promise((held) => {
    done = db.transaction(async () => {
      held(await first());
      await new Promise<void>((resolve) => (release = resolve));
    });
  });
  return () =>
    sleep(1)
      .then(() => release())
      .then(() => done);
}

eachEngine((engine) => {
  test.each([
    [{}, { lock: 'update' }],
    [{ isolation: 'serializable', retries: 1000 }, {}],
  ] as const)('two databases in one process count exactly with %j %j', async (options, read) => {
    const store = await engine.store();
    const databases = [await store.connect([Counter]), await store.connect([Counter])];
    await databases[0]!.insert(Counter, { value: 0 });
    const count = async (db: Database) => {
      for (let round = 0; round < 200; round++) {
        await db.transaction(async () => {
          const { value } = await db.findOrThrow(Counter, 1, read);
          if (round % 20 === 0) {
            await sleep(1);
          }
          await db.update(Counter, 1, { value: value + 1 });
        }, options);
      }
    };
    await Promise.all(databases.map(count));
    expect(await store.rows('select value from counter')).toEqual([[400]]);
  });

  test('three processes count exactly', async () => {
    const store = await engine.store();
    await (await store.connect([Counter])).insert(Counter, { value: 0 });
    const results = await Promise.all([1, 2, 3].map(() => runNode([worker('counter'), store.url])));
    expect(results.map(({ code, stderr }) => stderr || code)).toEqual([0, 0, 0]);
    expect(await store.rows('select value from counter')).toEqual([[600]]);
  });

  test('a caller that waits past busyTimeout gets a BusyError, and timers run meanwhile', async () => {
    const db = await engine.open([Counter], { pool: 1, busyTimeout: 400 });
    const release = await hold(db, () => db.insert(Counter, { value: 0 }));
    const waiting = fails(db.insert(Counter, { value: 1 }), 'BusyError', /busyTimeout/);
    expect(await Promise.race([waiting, sleep(1, 'timer')])).toBe('timer');
    await waiting;
    await release();
    expect(await db.count(Counter)).toBe(1);
  });

  test('waiting for a row that another transaction holds ends in a BusyError', async () => {
    const db = await engine.open([Counter], { busyTimeout: 400 });
    await db.insert(Counter, { value: 0 });
    const release = await hold(db, () => db.update(Counter, 1, { value: 1 }));
    await fails(db.update(Counter, 1, { value: 2 }), 'BusyError');
    await release();
  });
});

test("sqlite: waiting for another connection's lock leaves the event loop and reads free", async () => {
  const store = await createStore('sqlite');
  const [holder, db] = [await store.connect([Counter]), await store.connect([Counter], { busyTimeout: 300 })];
  const release = await hold(holder, () => holder.insert(Counter, { value: 0 }));
  const waiting = fails(db.insert(Counter, { value: 1 }), 'BusyError');
  expect(await Promise.race([waiting, sleep(1).then(() => db.count(Counter))])).toBe(0);
  await waiting;
  await Promise.all([db.insert(Counter, { value: 2 }), release()]);
  expect([await db.count(Counter), existsSync(`${store.url}-wal`)]).toEqual([2, true]);
});

test('postgres: locked rows are skipped or refused on request', async () => {
  const db = await (await createStore('postgres')).connect([Counter]);
  await db.insertMany(Counter, [{ value: 1 }, { value: 2 }]);
  const release = await hold(db, () => db.find(Counter, 1, { lock: 'update' }));
  expect(await db.transaction(() => db.findAll(Counter, { lock: 'skipLocked', limit: 5 }))).toEqual([
    { id: 2, value: 2 },
  ]);
  await fails(
    db.transaction(() => db.find(Counter, 1, { lock: 'noWait' })),
    'BusyError',
  );
  await release();
  expect(await db.transaction(() => db.find(Counter, 1, { lock: 'share' }))).toEqual({ id: 1, value: 1 });
});

test.each([0, 3])('postgres: a deadlock is retried only on request (retries: %i)', async (retries) => {
  const db = await (await createStore('postgres')).connect([Counter]);
  await db.insertMany(Counter, [{ value: 0 }, { value: 0 }]);
  let holding = 0;
  const cross = (first: number, second: number) =>
    db
      .transaction(
        async () => {
          await db.update(Counter, first, { value: first });
          for (holding++; holding < 2; ) {
            await sleep(2);
          }
          await db.update(Counter, second, { value: first });
        },
        { retries },
      )
      .then(
        () => 'done',
        (error) => `${error.name} ${error.retryable}`,
      );
  expect((await Promise.all([cross(1, 2), cross(2, 1)])).sort()).toEqual([
    retries ? 'done' : 'TransactionError true',
    'done',
  ]);
  expect(holding).toBe(retries ? 3 : 2);
});
