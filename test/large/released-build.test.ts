import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as current from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, scratchFolder } from '../support/engines.js';
import { TSC } from '../support/processes.js';
import { project } from '../support/project.js';
import { ROOT } from '../support/root.js';

/** The commit that wrote format 1. */
const RELEASE = '1cf357f';
const IN_HISTORY = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: ROOT }).status === 0;

async function releasedBuild(): Promise<typeof current> {
  const folder = scratchFolder(true);
  const archive = execFileSync(
    'git',
    ['archive', RELEASE, 'src', 'package.json', 'tsconfig.json', 'tsconfig.build.json'],
    {
      cwd: ROOT,
      maxBuffer: 1e8,
    },
  );
  execFileSync('tar', ['-x', '-C', folder], { input: archive });
  execFileSync(process.execPath, [TSC, '-p', 'tsconfig.build.json', '--noCheck'], { cwd: folder });
  return import(pathToFileURL(join(folder, 'dist/index.js')).href);
}

const FIRST = { name: { type: 'text', index: true }, age: 'text' };
const SECOND = { title: { type: 'text', unique: true, renamedFrom: 'name' }, age: { type: 'integer', default: 0 } };

function item({ defineEntity }: typeof current, columns: object) {
  return defineEntity(class Item {}, { columns: { id: { type: 'integer', primary: true }, ...columns } });
}

test('the released build starts on what this one has migrated, by itself and with files', async ({ skip }) => {
  skip(!IN_HISTORY, `This checkout lacks the commit ${RELEASE}.`);
  const released = await releasedBuild();
  for (const engine of ['sqlite', 'postgres'] as const) {
    const { store, folder, release, ok } = await project(engine);
    const auto = await createStore(engine);
    await (await released.connect(auto.url, { entities: [item(released, FIRST)] })).close();
    await auto.exec("insert into item (name, age) values ('a', '7')");
    await auto.connect([item(current, SECOND)]);
    for (const [position, columns] of [FIRST, SECOND].entries()) {
      release(columns);
      await ok('migrate', 'generate', `step ${position}`).then(() => ok('migrate', 'up'));
    }
    await store.exec("insert into item (title, age) values ('a', 7)");

    const starts = [
      [auto, 'auto'],
      [auto, 'check'],
      [store, { files: join(folder, 'migrations') }],
    ] as const;
    for (const [{ url }, migrate] of starts) {
      const Item = item(released, SECOND);
      await using db = await released.connect(url, { entities: [Item], migrate });
      expect([db.startup.steps, await db.findAll(Item)]).toEqual([[], [{ id: 1, title: 'a', age: 7 }]]);
    }
  }
});
