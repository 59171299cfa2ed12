import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { program } from '../../src/cli/program.js';
import { eachEngine, scratchFolder } from '../support/engines.js';
import { freePort } from '../support/postgres-server.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import { project } from '../support/project.js';
import { ROOT } from '../support/root.js';
import { cli, loadWithNode } from './in-process.js';

eachEngine((engine) => {
  test('plan, check and apply tell the state by output and exit code', async () => {
    const { store, release, run, ok } = await project(engine.name);
    release({ age: 'text', old: 'text' });
    expect(await ok('migrate', 'plan')).toMatch(/^Plan: 1 step\.\n\n1\. create table item\n +CREATE TABLE "item"/);
    expect([(await run('migrate', 'check')).code, existsSync(store.url)]).toEqual([1, false]);
    expect(await run('migrate', 'apply')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^done: create table item/),
      stderr: '',
    });
    expect(JSON.parse(await ok('migrate', 'check', '--json'))).toEqual({
      ok: true,
      steps: [],
      notices: [],
      blockers: [],
      files: [],
    });
    await store.exec("insert into item (age, old) values ('thirty', 'x')");
    release({ age: 'integer' });
    const blocked = await run('migrate', 'plan', '--json');
    expect([blocked.code, JSON.parse(blocked.stdout)]).toMatchObject([
      1,
      {
        blockers: [expect.stringMatching(/1 of 1 rows hold a value that is not exactly a whole number \(id 1\)/)],
        notices: [expect.stringContaining('item.old')],
      },
    ]);
    const refused = await run('migrate', 'apply', '--json');
    expect([refused.code, JSON.parse(refused.stdout).error.code]).toEqual([1, 'MIGRATION']);
    release({});
    await ok('migrate', 'apply', '--drop', 'item.old', '--drop', 'item.age');
    expect(await store.rows('select * from item')).toEqual([[1]]);
  });

  test('types writes an interface that compiles and matches what Kysely returns', async () => {
    const { store, folder, release, ok } = await project(engine.name);
    const values = { flag: true, at: new Date(1), "it's */ \u2028": 'a' };
    release({
      flag: 'boolean',
      at: { type: 'datetime', default: 'now' },
      "it's */ \u2028": { type: 'text', enum: ['a', "b'"], nullable: true },
    });
    await ok('types', '--out', 'db.ts');
    const [flag, at] = engine.name === 'sqlite' ? ['number', 'string'] : ['boolean', 'Date'];
    writeFiles(folder, {
      'tsconfig.json': tsconfig({ allowJs: true }),
      'main.ts': `import { connect } from 'mirrorm'; import type { DB } from './db.js'; import config from './mirrorm.config.mjs';
        export async function main() {
        const db = await connect(config.url, { entities: config.entities });
        await db.insert(config.entities[0]!, { ...${JSON.stringify(values)}, at: new Date(1) });
        const row: { id: number; flag: ${flag}; at: ${at} } = await db.kysely<DB>().selectFrom('item').selectAll().executeTakeFirstOrThrow();
        await db.close(); return [typeof row.id, typeof row.flag, row.at.constructor.name].join(' '); }`,
    });
    expect((await runNode([TSC], { cwd: folder })).stdout).toBe('');
    const found = await loadWithNode(join(folder, 'out/main.js')).main();
    expect(found.toLowerCase()).toBe(`number ${flag} ${at}`.toLowerCase());
    expect(await store.tables()).toContain('item');
  });
});

test('a project on files refuses apply, and check fails while a file is pending', async () => {
  const { release, run, ok, files } = await project('sqlite', { migrate: { files: 'migrations' } });
  release({});
  expect(await run('migrate', 'apply')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('uses migration files'),
  });
  await ok('migrate', 'generate', '../../first')
    .then(() => ok('migrate', 'up'))
    .then(() => ok('migrate', 'check'));
  writeFiles(files, { '29990101000000_data.sql': '-- mirrorm:up\ninsert into item default values;' });
  expect(await run('migrate', 'check')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('pending: 29990101000000_data'),
  });
});

test('wrong arguments and configs exit with 2, and an unreachable database with 3', async () => {
  const folder = scratchFolder(true);
  writeFiles(folder, {
    'broken.ts': 'export default {',
    'empty.mjs': '',
    'wide.mjs': Buffer.from('\uFEFFexport default {}', 'utf16le'),
    'nourl.mjs': 'export default { entities: [] }',
    'bad.mjs': "export default { url: 'a.db', entities: [class Plain {}] }",
  });
  const cases = [
    [['migrat'], 2, /Did you mean migrate/],
    [['migrate', 'generate'], 2, /missing required argument/],
    [['migrate', 'plan'], 2, /there is no mirrorm\.config\.ts/],
    [['migrate', 'plan', '-c', 'broken.ts'], 2, /broken\.ts/],
    [['migrate', 'plan', '-c', 'empty.mjs'], 2, /must export default/],
    [['migrate', 'plan', '-c', 'wide.mjs'], 2, /Save it as UTF-8/],
    [['migrate', 'plan', '-c', 'nourl.mjs'], 2, /gives no url/],
    [['diagram', '-c', 'bad.mjs'], 2, /Plain is not an entity/],
    [['introspect', 'missing.db'], 3, /cannot be opened/],
    [
      ['migrate', 'up', '-c', 'nourl.mjs', '--url', `postgres://me:hunter2@127.0.0.1:${await freePort()}/db`],
      3,
      /ECONNREFUSED/,
    ],
  ] as const;
  for (const [args, code, message] of cases) {
    const result = await cli(folder, ...args);
    expect(result).toMatchObject({ code, stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/hunter2|\n +at /);
  }
  expect(await cli(folder, 'migrate', 'up', '--help')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Exit codes'),
  });
});

test('names stay text in a diagram', async () => {
  const { release, ok } = await project('sqlite');
  release({ odd: { type: 'text', name: '1 "}<b>%%', nullable: true }, pk: 'text' }, { table: 'a"b direction TB' });
  expect(await ok('diagram')).toBe(
    'erDiagram\n  "a#34;b direction#32;TB" {\n    integer id PK\n    text _1____b___ "1 #34;#125;#60;b#62;#37;#37;, nullable"\n    text _pk "pk"\n  }\n',
  );
});

test('every command and option is in the manual', () => {
  const manual = readFileSync(join(ROOT, 'docs/command-line.md'), 'utf8');
  const leaves = program().commands.flatMap((command) => (command.commands.length > 0 ? command.commands : command));
  expect(leaves).toHaveLength(12);
  for (const command of leaves) {
    expect(manual).toContain(`\`${command.parent!.parent ? `${command.parent!.name()} ` : ''}${command.name()}`);
    for (const option of command.options) {
      expect(manual).toContain(`\`${option.long}`);
    }
  }
});
