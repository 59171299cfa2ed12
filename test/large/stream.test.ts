import { expect, test } from 'vitest';
import { BLOG } from '../support/blog.js';
import { eachEngine } from '../support/engines.js';
import { runNode, worker } from '../support/processes.js';

eachEngine((engine) => {
  test('1,000,000 rows stream within a heap of 128 MB', async () => {
    const store = await engine.store();
    await store.connect(BLOG);
    await store.exec(`insert into "user" (name, age) with recursive n(i) as (select 1 union all select i + 1 from n where i < 1000000)
      select i || ' and enough text that all of these rows would not fit in the heap at one time, by a wide margin', i from n`);
    const { stdout, stderr } = await runNode(['--max-old-space-size=128', worker('stream'), store.url]);
    expect(stdout + stderr).toBe('1000000 rows, 500000500000 years\n');
  });
});
