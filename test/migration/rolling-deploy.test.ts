import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { startNode, worker } from '../support/processes.js';

eachEngine((engine) => {
  test('two releases write side by side while each restarts in turn, and every acknowledged row is exact', async () => {
    const store = await engine.store();
    const runs: ReturnType<typeof startNode>[] = [];
    for (const [run, release] of ['old', 'new', 'old', 'new'].entries()) {
      runs[run - 2]?.child.kill('SIGKILL');
      const started = startNode([worker('release'), store.url, release, String(run)]);
      runs.push(started);
      expect(await started.printed(/(^\d-\d+ .*\n){5}/m)).toMatch(
        run < 2 ? /^started with [1-9]/ : /^started with 0 steps/,
      );
    }
    for (const { child } of runs) {
      child.kill('SIGKILL');
    }
    const outputs = await Promise.all(runs.map(({ done }) => done));
    const acknowledged = outputs.flatMap(({ stdout }) => [...stdout.matchAll(/^(\d-\d+) (.*)\n/gm)]);
    expect([acknowledged.length >= 20, outputs.map(({ stderr }) => stderr).join('')]).toEqual([true, '']);

    const Item = entity('item', { code: 'text', price: { type: 'decimal', precision: 12, scale: 3 } });
    const db = await store.connect([Item], { migrate: 'off' });
    const stored = new Map((await store.rows('select code, price from item')) as [string, string][]);
    expect(
      acknowledged.filter(([, code, price]) => stored.get(code!) !== price!.padEnd(price!.indexOf('.') + 4, '0')),
    ).toEqual([]);
    expect(await db.count(Item, { price: '1.5' })).toBe(2);
    await expect(store.exec("insert into item (code, price) values ('0-1', '1')")).rejects.toThrow(/unique/i);
  });
});
