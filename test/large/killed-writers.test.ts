import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createStore, scratchFolder } from '../support/engines.js';
import { startNode, worker } from '../support/processes.js';

test('two processes of 64 writers each, killed at random moments, lose no acknowledged row', async () => {
  const store = await createStore('sqlite');
  const receipts = join(scratchFolder(), 'receipts');
  const writeUntilKilled = async (run: string, delay: number) => {
    const { child, done, printed } = startNode([worker('writers'), store.url, run, receipts]);
    await printed(/writing/);
    await sleep(delay);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ code: null, stderr: '' });
  };
  const delay = fc.noBias(fc.nat(400));
  for (const [round, delays] of fc.sample(fc.tuple(delay, delay), { seed: 16, numRuns: 8 }).entries()) {
    await Promise.all(delays.map((delay, side) => writeUntilKilled(`${round}.${side}`, delay)));
  }
  const acknowledged = readFileSync(receipts, 'utf8').split('\n').slice(0, -1);
  const stored = new Set((await store.rows("select id || ' ' || name from item")).flat());
  expect(acknowledged.length).toBeGreaterThan(1000);
  expect(acknowledged.filter((row) => !stored.has(row))).toEqual([]);
  expect(await store.rows("select call from item where call like 'list %' group by 1 having count(*) <> 3")).toEqual(
    [],
  );
  expect(await store.rows('pragma integrity_check')).toEqual([['ok']]);
});
