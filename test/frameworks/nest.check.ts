import { join } from 'node:path';
import { beforeAll, expect, inject, test } from 'vitest';
import { appFolder } from '../package/app-folder.js';
import { eachEngine } from '../support/engines.js';

const app = appFolder(join(inject('apps'), 'nest'));

beforeAll(() => {
  app.run('node ../node_modules/typescript/bin/tsc');
  // A second file in the same process gets a second sandbox, but the driver's addon from the first.
  app.run('cp src/notes.service.spec.ts src/again.spec.ts');
});

eachEngine((engine) => {
  test.each(['', '--experimental-vm-modules'])("NestJS's default Jest passes (Node's flags: '%s')", async (flags) => {
    const store = await engine.store();
    const report = app.run(`node ${flags} ../node_modules/jest/bin/jest.js --runInBand --json`, {
      DATABASE_URL: store.url,
    });
    expect(JSON.parse(report)).toMatchObject({ numPassedTestSuites: 2, numPassedTests: 12, numFailedTests: 0 });
    expect(await store.rows('select count(*) from note')).toEqual([[0]]);
  });

  test('the compiled NestJS application starts, writes and shuts down', async () => {
    const store = await engine.store();
    expect(app.run('node dist/main.js', { DATABASE_URL: store.url })).toBe('started\n');
    expect(await store.rows('select title from note')).toEqual([['started']]);
  });
});
