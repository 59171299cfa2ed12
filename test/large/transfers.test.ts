import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachEngine, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { startNode, worker } from '../support/processes.js';

eachEngine((engine) => {
  test('4 processes of 50 tasks make 10,000 transfers while they are killed at random', async () => {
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
});
