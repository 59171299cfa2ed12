import { expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { startExample } from '../support/processes.js';

eachEngine((engine) => {
  test('a second run of the quickstart finds the data of the first', async () => {
    const env = { DATABASE_URL: (await engine.store()).url };
    const run = () => startExample('examples/quickstart/main.ts', env).done;
    expect(await run()).toMatchObject({ code: 0, stdout: expect.stringContaining('Found 0 users and 0 products') });
    expect((await run()).stdout).toMatch(
      /Found 1 users and 1 products[\s\S]*visits: 2 \}\nLamp 1: 24\.50\nLamp 2: 24\.50\n$/,
    );
  });
});
