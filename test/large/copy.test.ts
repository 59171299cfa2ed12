import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createStore } from '../support/engines.js';
import { runNode } from '../support/processes.js';
import { project } from '../support/project.js';
import {
  emptyDatabase,
  loadRealSchema,
  REAL_SCHEMAS,
  type WholeDatabase,
  whyMissing,
} from '../support/real-schemas.js';
import { ROOT } from '../support/root.js';
import { adoptedProject } from './baseline-project.js';

const named = (name: string) => REAL_SCHEMAS.find((real) => real.name === name)!;

/** Every row of a SQLite database. Decimals and times are compared by value, since mirrorm's columns spell them their own way. */
async function sqliteValues({ rows }: WholeDatabase) {
  const values: Record<string, unknown[]> = {};
  const tables = await rows(
    "select name from sqlite_schema where type = 'table' and name not glob 'mirrorm_*' and name not glob 'sqlite_*'",
  );
  for (const [table] of tables) {
    const columns = (await rows(`select name, type from pragma_table_info('${table}') order by name`)) as string[][];
    const byValue = columns.map(([name, type]) => {
      if (/^DATETIME/.test(type!)) {
        return `strftime('%F %H:%M:%f', "${name}")`;
      }
      return /^(NUMERIC|DECIMAL)/.test(type!) ? `cast("${name}" as real)` : `"${name}"`;
    });
    values[table as string] = await rows(`select ${byValue} from "${table}" order by ${byValue}`);
  }
  return values;
}

test('Chinook, copied from SQLite to PostgreSQL and back, is equal', async ({ skip }) => {
  const real = named('chinook-sqlite');
  skip(whyMissing(real) !== undefined, whyMissing(real));
  const [source, middle, back] = [
    await loadRealSchema(real),
    await createStore('postgres'),
    await createStore('sqlite'),
  ];
  const ok = await adoptedProject(source.url);
  expect(JSON.parse(await ok('copy', middle.url, '--json'))).toMatchObject({ rows: 15_607, notices: [] });
  expect(await middle.rows('select sum("Total") from "Invoice"')).toEqual([['2328.60']]);
  await ok('copy', back.url, '--url', middle.url);
  const values = await sqliteValues(source);
  expect(Object.values(values).flat()).toHaveLength(15_607);
  expect(await sqliteValues(back)).toEqual(values);
});

test('Pagila is equal in a database that its baseline made, triggers and partitions notwithstanding', async ({
  skip,
}) => {
  const real = named('pagila');
  skip(whyMissing(real) !== undefined, whyMissing(real));
  const [source, target] = [await loadRealSchema(real), await emptyDatabase('postgres')];
  const ok = await adoptedProject(source.url, { migrate: { files: 'migrations' } });
  await ok('migrate', 'generate', 'baseline');
  expect(JSON.parse(await ok('copy', target.url, '--json')).rows).toBe(46_273);
  const tables = await source.rows("select tablename from pg_tables where schemaname = 'public'");
  const digests = tables.map(([table]) => `(select md5(string_agg(t::text, '' order by t::text)) from ${table} t)`);
  for (const query of [`select ${digests}`, 'select sequencename, last_value from pg_sequences order by 1']) {
    expect(await target.rows(query)).toEqual(await source.rows(query));
  }
});

test('1,000,000 rows go to PostgreSQL and back within a heap of 64 MB', async () => {
  const { store, folder, release, ok } = await project('sqlite');
  const [middle, back] = [await createStore('postgres'), await createStore('sqlite')];
  release({ name: 'text' });
  await ok('migrate', 'apply');
  await store.exec(`insert into item (name) with recursive n(i) as (select 1 union all select i + 1 from n where i < 1000000)
    select i || ' and enough text that all of these rows would not fit in the heap at one time, by a wide margin' from n`);
  const summary = 'select count(*), cast(sum(id * length(name)) as text) from item';
  for (const [from, to] of [
    [store, middle],
    [middle, back],
  ] as const) {
    const command = ['--max-old-space-size=64', join(ROOT, 'dist/cli/main.js'), 'copy', to.url, '--url', from.url];
    const { code, stderr } = await runNode(command, { cwd: folder });
    expect(code, stderr).toBe(0);
    expect(await to.rows(summary)).toEqual(await store.rows(summary));
  }
});
