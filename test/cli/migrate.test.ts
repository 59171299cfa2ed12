import { readFileSync } from 'node:fs';
import { stripVTControlCharacters } from 'node:util';
import { describe, expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { writeFiles } from '../support/processes.js';
import { project } from '../support/project.js';
import { cliWith } from './in-process.js';

const OPTIONAL = { type: 'text', nullable: true };
const TIME = String.raw`[\d.]+ m?s`;

eachEngine((engine) => {
  test('a plan opens with its summary and blockers, and words remedies in flags', async () => {
    const { store, release, run, ok } = await project(engine.name);
    release({ age: 'text', old: { ...OPTIONAL, name: 'old one' } });
    await ok('migrate', 'apply');
    await store.exec("insert into item (age) values ('thirty')");
    release({ age: 'integer' });
    const { stdout } = await run('migrate', 'plan');
    const [summary, blockers, step] = stdout.split('\n\n');
    expect(summary).toMatch(/^Blocked: 1 blocker, \d steps?, .*1 notice\.$/);
    expect(blockers).toMatch(/^blocked: .*item\.age/);
    expect(step).toMatch(/^1\. change item\.age from text to integer/);
    expect(stdout).toContain("pass --drop 'item.old one' to migrate apply");
    expect(stdout).not.toContain('drop: [');
  });

  test('apply shows each step once, with its time', async () => {
    const { release, run } = await project(engine.name);
    release({});
    const { stdout, stderr } = await run('migrate', 'apply');
    expect(stdout + stderr).toMatch(
      new RegExp(`^done: create table item \\(${TIME}\\)\nMigrated in 1 step, ${TIME} in all\\.\n$`),
    );
  });

  test('an earlier release goes back only with --revert', async () => {
    const { store, release, ok } = await project(engine.name);
    release({ name: 'text' });
    await ok('migrate', 'apply');
    const first = await store.schema();
    release({ name: { type: 'text', index: true } });
    await ok('migrate', 'apply');
    release({ name: 'text' });
    expect(await ok('migrate', 'apply')).toContain('pass --revert to migrate apply');
    await ok('migrate', 'check');
    expect(await ok('migrate', 'plan', '--revert')).toMatch(/1\. drop index/);
    expect(await store.schema()).not.toEqual(first);
    await ok('migrate', 'apply', '--revert');
    expect(await store.schema()).toEqual(first);
  });

  test('check --rolling passes a pending change unless it breaks the release before', async () => {
    const { release, run, ok } = await project(engine.name);
    release({ name: 'text' });
    await ok('migrate', 'apply');
    release({ name: 'text', note: OPTIONAL });
    expect((await run('migrate', 'check')).code).toBe(1);
    expect(await ok('migrate', 'check', '--rolling')).toMatch(/^Ready for a rolling deploy/);

    release({ title: { type: 'text', renamedFrom: 'name' } });
    expect(await ok('migrate', 'plan')).toMatch(
      /1\. rename column .*\n {3}breaking: the release before uses the column item\.name/,
    );
    const { code, stdout } = await run('migrate', 'check', '--rolling', '--json');
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      { ok: false, reason: expect.stringContaining('breaks'), steps: [{ breaksEarlierRelease: expect.any(String) }] },
    ]);
  });

  test('check --rolling judges the pending files', async () => {
    const { files, release, run, ok } = await project(engine.name, { migrate: { files: 'migrations' } });
    const rolling = () => run('migrate', 'check', '--rolling');
    release({ name: 'text' });
    await ok('migrate', 'generate', 'first');
    expect(await ok('migrate', 'up')).toMatch(new RegExp(`^applied \\d+_first \\(${TIME}\\)\n$`));

    release({ name: 'text', note: OPTIONAL });
    expect(await rolling()).toMatchObject({ code: 1, stdout: expect.stringContaining('no file makes the steps') });
    await ok('migrate', 'generate', 'note');
    expect((await rolling()).code).toBe(0);
    await ok('migrate', 'up');

    // The entities stay as they are, so only the file can tell.
    writeFiles(files, { '29990101000000_rename.sql': '-- mirrorm:up\nalter table item rename column name to title;' });
    expect(await rolling()).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('breaking in 29990101000000_rename: the release before uses'),
    });
  });
});

test('check --rolling fails on a blocker, and on an edited file', async () => {
  const { store, files, release, latest, run, ok } = await project('sqlite', { migrate: { files: 'migrations' } });
  const reason = async () => JSON.parse((await run('migrate', 'check', '--rolling', '--json')).stdout).reason;
  release({ name: 'text' });
  await ok('migrate', 'generate', 'first');
  await ok('migrate', 'up');
  expect(await reason()).toBeUndefined();
  writeFiles(files, { [latest().name]: `${latest().text}\nselect 1;` });
  expect(await reason()).toMatch(/edited or missing/);
  await store.exec('alter table item add label text');
  release({ name: 'text', label: { type: 'text', renamedFrom: 'name' } });
  expect(await reason()).toMatch(/blocked/);
});

test("the config's revert counts for plan and apply, and not for check", async () => {
  const { release, ok } = await project('sqlite', { revert: true });
  for (const index of [false, true]) {
    release({ name: { type: 'text', index } });
    await ok('migrate', 'apply');
  }
  release({ name: { type: 'text', index: false } });
  await ok('migrate', 'check');
  expect(await ok('migrate', 'plan')).toContain('drop index');
  expect(await ok('migrate', 'apply')).toContain('done: drop index');
});

test('a project on files is sent to generate for a drop', async () => {
  const { release, ok } = await project('sqlite', { migrate: { files: 'migrations' } });
  release({ old: OPTIONAL });
  await ok('migrate', 'generate', 'first');
  await ok('migrate', 'up');
  release({});
  expect(await ok('migrate', 'plan')).toContain('pass --drop item.old to migrate generate');
});

test('the commands that only read leave a SQLite file as it is, its journal mode too', async () => {
  const { store, release, run } = await project('sqlite');
  await store.exec('create table item (id integer primary key)');
  const before = readFileSync(store.url);
  release({ note: OPTIONAL });
  for (const args of [['plan'], ['check'], ['check', '--rolling'], ['status'], ['generate', 'note']]) {
    expect((await run('migrate', ...args)).stderr).toBe('');
  }
  expect((await run('introspect', store.url)).code).toBe(0);
  expect(readFileSync(store.url).equals(before)).toBe(true);
});

describe('colour', () => {
  test.each([
    [true, {}, true],
    [true, { NO_COLOR: '1' }, false],
    [true, { NO_COLOR: '' }, true],
    [true, { TERM: 'dumb' }, false],
    [true, { FORCE_COLOR: '0' }, false],
    [false, {}, false],
    [false, { FORCE_COLOR: '1' }, true],
  ])('with isTTY %s and %j is %s, and changes no word', async (isTTY, env, coloured) => {
    const { folder, release, ok } = await project('sqlite');
    release({});
    for (const args of [['migrate', 'plan'], ['--help']]) {
      const { stdout } = await cliWith({ isTTY, env }, folder, ...args);
      expect(stdout.includes('\u001b[')).toBe(coloured);
      expect(stripVTControlCharacters(stdout)).toBe(await ok(...args));
    }
  });

  test('stays out of JSON and of generated code', async () => {
    const { folder, release, ok } = await project('sqlite');
    release({});
    for (const args of [['migrate', 'plan', '--json'], ['types'], ['diagram']]) {
      expect((await cliWith({ isTTY: true }, folder, ...args)).stdout).toBe(await ok(...args));
    }
  });
});

test('a terminal is told of a step before it runs, and that line is erased', async () => {
  const { folder, release } = await project('sqlite');
  release({});
  const { stderr } = await cliWith({ isTTY: true, env: { NO_COLOR: '1' } }, folder, 'migrate', 'apply');
  expect(stderr).toContain('step 1 of 1: create table item …\r\u001b[K');
  expect(stderr).not.toContain('\n');
});
