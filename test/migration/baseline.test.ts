import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { eachEngine } from '../support/engines.js';
import { project } from '../support/project.js';
import { emptyDatabase } from '../support/real-schemas.js';
import { dumpSchema, HAS_PG_DUMP } from './baseline-dump.js';

const NAME = { name: { type: 'text', nullable: true } };
const POSTGRES_SCHEMA = readFileSync(new URL('baseline-postgres.sql', import.meta.url), 'utf8');

const aboutBaseline = (notices: string[]) => notices.filter((notice) => !notice.includes('not mapped'));

/** A project whose database has a hand-made schema, and the baseline for it. */
async function generated(engine: 'sqlite' | 'postgres', sql: string) {
  const made = await project(engine);
  await made.store.exec(sql);
  made.release(NAME);
  const { notices } = JSON.parse(await made.ok('migrate', 'generate', 'baseline', '--json'));
  const runOn = async (url: string) => {
    await made.ok('migrate', 'up', '--url', url);
    await made.ok('migrate', 'check', '--url', url);
  };
  return { ...made, notices: aboutBaseline(notices), runOn };
}

const ITEM = {
  sqlite: 'create table item (id integer primary key, name text)',
  postgres: 'create table item (id serial primary key, name text)',
};

eachEngine((engine) => {
  test('a baseline has the tables that no entity maps, and a database that has the mapped ones does not run it', async () => {
    const { store, runOn, notices } = await generated(
      engine.name,
      `${ITEM[engine.name]}; insert into item (name) values ('kept');
      create table other (item integer references item on update cascade deferrable initially deferred)`,
    );
    const [fresh, partial] = [await engine.store(), await engine.store()];
    await partial.exec(ITEM[engine.name]);
    for (const { url } of [store, fresh, partial]) {
      await runOn(url);
    }
    expect(notices).toEqual([]);
    expect(await fresh.schema()).toEqual(await store.schema());
    expect(await partial.tables()).not.toContain('other');
    expect(await store.rows('select name from item')).toEqual([['kept']]);
  });

  test('line ends in a default survive, and a name cannot become a line of the file', async () => {
    const { runOn } = await generated(
      engine.name,
      `${ITEM[engine.name]}; create table "odd\n-- mirrorm:down" (a integer, b text default 'x\r\ny')`,
    );
    const fresh = await engine.store();
    await runOn(fresh.url);
    expect(await fresh.rows('insert into "odd\n-- mirrorm:down" (a) values (1) returning b')).toEqual([['x\r\ny']]);
  });
});

describe('sqlite', () => {
  test('every stored object comes back as it was written', async () => {
    const { store, runOn, notices, latest } = await generated(
      'sqlite',
      `pragma user_version = 7;
      create table item (id integer primary key autoincrement, name text collate nocase unique on conflict replace,
        size int as (length(name)) stored);
      create view late as select * from pair;
      create table pair (a text, b any, primary key (a desc)) strict, without rowid;
      create index by_lower on item (lower(name)) where name is not null;
      create virtual table search using fts5(name, content = item);
      create trigger keep after insert on item begin
        insert into search (rowid, name) values (new.id, case when new.id then new.name end); end;
      analyze`,
    );
    const fresh = await emptyDatabase('sqlite');
    await runOn(fresh.url);
    expect(notices).toEqual([]);
    expect(await dumpSchema(fresh)).toEqual(await dumpSchema(store));
    expect(await fresh.rows('pragma user_version')).toEqual([[7]]);
    expect(latest().text).not.toMatch(/search_data|sqlite_/);
  });

  test('comments in stored SQL neither end the up part nor swallow the next statement', async () => {
    const { runOn } = await generated(
      'sqlite',
      `${ITEM.sqlite}; create table a (x -- mirrorm:down\n); create view b as select 1 -- one\n; create view c as select 2`,
    );
    const fresh = await emptyDatabase('sqlite');
    await runOn(fresh.url);
    expect(await fresh.rows('select * from b, c left join a')).toEqual([[1, 2, null]]);
  });

  test('mirrorm’s bookkeeping and helper indexes are not in the file', async () => {
    const { store, release, ok, latest } = await project('sqlite');
    release({ at: { type: 'datetime', index: true }, price: { type: 'decimal', index: true } });
    await ok('migrate', 'apply');
    expect(await store.rows("select 1 from sqlite_schema where name glob 'mirrorm_o*'")).not.toEqual([]);
    await ok('migrate', 'generate', 'baseline');
    expect(latest().text).not.toContain('mirrorm_');
  });

  test('an object that needs a function which is not loaded is named', async () => {
    const made = await project('sqlite');
    const { default: Sqlite } = await import('better-sqlite3');
    const handle = new Sqlite(made.store.url).function('twice', { deterministic: true }, (n) => 2 * Number(n));
    handle.exec(`${ITEM.sqlite}; create index doubled on item (twice(id))`).close();
    made.release(NAME);
    expect(await made.ok('migrate', 'generate', 'baseline')).toMatch(/leaves out index doubled, .*twice/);
    await made.ok('migrate', 'up', '--url', (await emptyDatabase('sqlite')).url);
  });
});

describe('postgres', () => {
  test('objects of every kind come back equal, in a schema of another name', async ({ skip }) => {
    skip(!HAS_PG_DUMP, 'pg_dump is not installed');
    const { store, runOn, notices } = await generated('postgres', POSTGRES_SCHEMA);
    const fresh = await project('postgres');
    await runOn(fresh.store.url);
    expect(notices).toEqual([]);
    expect(await dumpSchema(fresh.store)).toEqual(await dumpSchema(store));
  });

  test('what it cannot write is named in the notices and the file, with all that needs it', async () => {
    const { notices, latest, runOn } = await generated(
      'postgres',
      `${ITEM.postgres}; grant select (name) on item to public;
      create table theirs (); alter table theirs owner to pg_monitor;
      create operator === (leftarg = int, rightarg = int, function = int4eq);
      create view matched as select 1 === 1 as yes;
      create text search configuration words (copy = simple);
      create function fixed() returns int language sql set search_path from current as 'select 1'`,
    );
    expect(notices).toEqual([
      'the baseline leaves out operator ===(integer,integer).',
      'the baseline leaves out text search configuration words.',
      'the baseline leaves out view matched, which needs operator ===(integer,integer).',
      'the baseline leaves out the grants on table item.',
      'the baseline leaves out the owner pg_monitor of table theirs.',
      expect.stringMatching(/^function fixed\(\) spells out the schema test_/),
    ]);
    expect(latest().text).toContain(notices.map((notice) => `-- ${notice}\n`).join(''));
    await runOn((await project('postgres')).store.url);
  });

  test('it brings extensions and what it needs of other schemas, and names the rest of the database', async () => {
    const [source, fresh] = [await emptyDatabase('postgres'), await emptyDatabase('postgres')];
    await source.exec(`create schema tools; create extension citext schema tools; create schema idle;
      create schema auth; create type auth.level as enum ('a'); create table auth.users (id serial primary key, level auth.level);
      create table auth.unused (); create publication everything for all tables;
      create table item (id serial primary key, name text, mail tools.citext, owner int references auth.users)`);
    const { release, ok } = await project('postgres', { url: source.url });
    release(NAME);
    const { notices } = JSON.parse(await ok('migrate', 'generate', 'baseline', '--json'));
    expect(aboutBaseline(notices)).toEqual([
      'the baseline leaves out publication everything.',
      'the baseline leaves out schema idle and all that it holds.',
      'the baseline leaves out table auth.unused.',
    ]);
    // The second run finds the other schemas' objects there.
    for (const url of [fresh.url, `${fresh.url}?schema=second`]) {
      await ok('migrate', 'up', '--url', url);
      await ok('migrate', 'check', '--url', url);
    }
    expect(await fresh.rows("select count(*) from pg_constraint where confrelid = 'auth.users'::regclass")).toEqual([
      ['2'],
    ]);
  });
});
