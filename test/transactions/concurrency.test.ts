import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import type { Database } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode, startNode, worker } from '../support/processes.js';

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

  test('4 processes of 50 tasks make 10,000 transfers while they are killed at random', {
    timeout: 600_000,
  }, async () => {
    const store = await engine.store();
    const Account = entity('account', { balance: 'integer' });
    const db = await store.connect([Account]);
    await db.insertMany(Account, Array(100).fill({ balance: 1000 }));
    const folder = scratchFolder();
    const acknowledged = () =>
      readdirSync(folder).flatMap((file) => readFileSync(join(folder, file), 'utf8').split('\n').slice(0, -1));
    let started = 0;
    const start = () => startNode([worker('transfers'), store.url, join(folder, `${++started}`), `${started}`]);
    const workers = [start(), start(), start(), start()];
    const [victims, strides] = [fc.nat(3), fc.integer({ min: 200, max: 900 })].map((numbers) =>
      fc.sample(numbers, { seed: 4, numRuns: 60 }),
    );
    for (let [kills, next] = [0, 0]; next < 10_000; kills++) {
      next = Math.min(10_000, next + strides![kills]!);
      while (acknowledged().length < next) {
        expect(await Promise.race([...workers.map(({ done }) => done), sleep(25)])).toBeUndefined();
      }
      workers[victims![kills]!]!.child.kill('SIGKILL');
      workers[victims![kills]!] = start();
    }
    await Promise.all(workers.map(({ child, done }) => child.kill('SIGKILL') && done));
    expect(started).toBeGreaterThan(14);

    await db.transaction(
      async () => {
        const transfers = await db
          .kysely<{ transfer: { id: string; source: number; target: number; amount: number } }>()
          .selectFrom('transfer')
          .selectAll()
          .execute();
        const ids = new Set(transfers.map(({ id }) => id));
        expect(acknowledged().filter((id) => !ids.has(id))).toEqual([]);
        const balances = Array(100).fill(1000);
        for (const { source, target, amount } of transfers) {
          balances[source - 1] -= amount;
          balances[target - 1] += amount;
        }
        expect((await db.findAll(Account, { orderBy: { id: 'asc' } })).map(({ balance }) => balance)).toEqual(balances);
        expect(await db.aggregate(Account, { sum: 'balance' })).toEqual({ sum: { balance: 100_000 } });
      },
      { isolation: 'repeatable read', readOnly: true },
    );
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
