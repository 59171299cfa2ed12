import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { fill, release } from '../support/indexed-items.js';
import { startNode, worker } from '../support/processes.js';

eachEngine((engine) => {
  test('a process killed at random moments while it rewrites 1,000,000 rows loses none', async () => {
    const store = await engine.store();
    await (await store.connect([release('text')])).close();
    await store.exec(fill(1_000_000));
    const before = await store.schema();
    const intact = () => store.rows('select count(*) from item where cast(value as bigint) = id * 3');
    let interrupted = 0;
    for (const delay of [0, ...fc.sample(fc.noBias(fc.nat(1200)), { seed: 5, numRuns: 4 }).sort((a, b) => a - b)]) {
      const { child, done, printed } = startNode([worker('migrate'), store.url, 'integer']);
      await printed(/step 1 of/);
      await sleep(delay);
      child.kill('SIGKILL');
      await done;
      expect(await intact()).toEqual([[1_000_000]]);
      if (`${await store.schema()}` !== `${before}`) {
        break;
      }
      interrupted++;
    }
    expect(interrupted).toBeGreaterThan(0);
    const New = release('integer');
    expect(await (await store.connect([New])).find(New, 1_000_000)).toEqual({ id: 1_000_000, value: 3_000_000 });
    expect(await intact()).toEqual([[1_000_000]]);
  });
});
