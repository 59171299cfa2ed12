import { copyFileSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Class } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { createStore, type EngineName, eachEngine, SERVER_URL, type Store, scratchFolder } from '../support/engines.js';
import { writeFiles } from '../support/processes.js';
import { project } from '../support/project.js';
// @ts-expect-error: configs import this module too, so it is plain JavaScript
import { release } from './copy-entities.mjs';
import { cli, cliWith } from './in-process.js';

const PAIRS: [EngineName, EngineName][] = [
  ['sqlite', 'sqlite'],
  ['sqlite', 'postgres'],
  ['postgres', 'sqlite'],
  ['postgres', 'postgres'],
];
const BYTES = { sqlite: "x'00ff80'", postgres: "'\\x00ff80'" };
const OPTIONAL = { type: 'text', nullable: true };

/** A database that has been through both releases, with a cycle, a row that refers to a later one and deleted keys. */
async function application(engine: EngineName) {
  const [store, folder] = [await createStore(engine), scratchFolder(true)];
  await store.connect(release(1));
  await store.exec(`insert into person (name) values ('Ada 😀 "''\\'), ('Bob'), ('gone');
    insert into team (lead_id) values (2); insert into tag (label) values ('a'), ('b'), ('gone');
    update person set secret = 's', boss_id = 2, team_id = 1, big = -9223372036854775808, ratio = 0.30000000000000004,
      price = '12345678901234567890123456.7890', active = true, seen = '2026-01-02T03:04:05.678Z', born = '0099-02-28',
      token = '7f0c2a52-9d0e-4f3b-8a43-0d5c3f6f1a11', data = '{"a":[1,"x y"]}', photo = ${BYTES[engine]}, old = '7.25',
      since = '2020-01-01T00:00:00.000Z' where id = 1;
    update person set team_id = 1, boss_id = 2, deleted_at = '2026-01-01T00:00:00.000Z' where id = 2;
    insert into person_tags values (1, 2), (2, 1); insert into retired (person_id, done) values (2, true), (1, false);
    delete from person where id = 3; delete from tag where id = 3; delete from retired where id = 2`);
  await (await store.connect(release(2))).close();
  copyFileSync(join(import.meta.dirname, 'copy-entities.mjs'), join(folder, 'entities.mjs'));
  writeFiles(folder, {
    'mirrorm.config.mjs': `import { release } from './entities.mjs';
      export default { url: ${JSON.stringify(store.url)}, entities: release(2) };`,
  });
  return { store, folder };
}

/** All rows, as the first release reads them. */
async function everything(store: Store) {
  const entities: Class[] = release(1);
  const db = await store.connect(entities, { migrate: 'off' });
  const rows = [];
  for (const entity of entities) {
    const more = entity.name === 'Person' ? { withDeleted: true, include: { tags: true } } : {};
    rows.push(JSON.parse(JSON.stringify(await db.findAll(entity, { orderBy: { id: 'asc' }, ...more } as never), show)));
  }
  return [rows, await store.rows('select secret from person order by id')];
}

const show = (_: string, value: unknown) => (typeof value === 'bigint' ? `${value}` : value);

/** A project with the table `item`, and an empty target. */
async function items(from: EngineName, to: EngineName, columns: object, options: object = {}) {
  const [made, target] = [await project(from, options), await createStore(to)];
  made.release(columns);
  return {
    ...made,
    target,
    copy: async () => JSON.parse(await made.ok('copy', target.url, '--json')),
    /** Expects a refusal that leaves the target as it was, and gives its message. */
    async refusal() {
      const before = await target.dump();
      const { code, stderr } = await made.run('copy', target.url);
      expect([code, await target.dump()], stderr).toEqual([1, before]);
      return stderr;
    },
  };
}

describe.each(PAIRS)('from %s to %s', (from, to) => {
  test('rows, links, cycles, counters and what is no longer mapped all arrive, and the source stays as it is', async () => {
    const [{ store, folder }, target] = [await application(from), await createStore(to)];
    const before = await store.dump();
    const { code, stdout, stderr } = await cli(folder, 'copy', target.url, '--json');
    expect(code, stderr).toBe(0);
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({ rows: 8, notices: [] });
    expect(result.tables).toContainEqual({ name: 'retired', rows: 1 });
    expect(await store.dump()).toEqual(before);
    expect(await everything(target)).toEqual(await everything(store));

    expect((await cli(folder, 'migrate', 'check', '--url', target.url)).code).toBe(0);
    expect([
      await target.rows("insert into person (name) values ('new') returning id, old"),
      await target.rows("insert into tag (label) values ('new') returning id"),
      await target.rows('insert into retired (person_id, done) values (1, true) returning id'),
    ]).toEqual([[[4, '1.50']], [[4]], [[3]]]);
    await expect(target.exec('update person set boss_id = 99')).rejects.toThrow(/foreign key/i);
    await expect(target.exec('update retired set person_id = 99')).rejects.toThrow(/foreign key/i);
    expect((await target.schema()).join()).not.toMatch(/deferrable/i);
    await target.connect(release(1), { revert: true });
  });

  test('microseconds and JSON numbers that JavaScript would round stay exact', async () => {
    const { store, target, copy, ok } = await items(from, to, { at: 'datetime', data: 'json' });
    await store.exec(`create table item (id ${from === 'sqlite' ? 'integer' : 'serial'} primary key,
        at ${from === 'sqlite' ? 'datetime' : 'timestamp'} not null, data ${from === 'sqlite' ? 'text' : 'json'} not null);
      insert into item values (41, '2026-01-02 03:04:05.000120', '[12345678901234567890123, 0.1000000000000000000001]')`);
    await copy();
    await ok('migrate', 'check', '--url', target.url);
    const [[at, data]] = (await target.rows('select at, data from item')) as [[string, string]];
    expect(at).toMatch(/^2026-01-02.03:04:05\.000120?(Z|\+00)$/);
    expect(data.replaceAll(' ', '')).toBe('[12345678901234567890123,0.1000000000000000000001]');
    expect(await target.rows('insert into item (at, data) select at, data from item returning id')).toEqual([[42]]);
  });

  test('hand-made tables come with their rows, and what cannot come is named', async () => {
    const { store, target, copy, ok } = await items(from, to, { name: OPTIONAL });
    await ok('migrate', 'apply');
    await store.exec(`insert into item (name) values ('a'); create view names as select name from item;
      create index lowered on item (lower(name));
      create table "odd ""log" (item integer references item, stamp text unique, n integer constraint small check (n < 9),
        twice integer generated always as (n * 2) stored);
      insert into "odd ""log" values (1, '2026-01-02 03:04:05', 1), (null, null, 2)`);
    expect((await copy()).notices.sort()).toEqual([
      'the copy leaves out the check small of odd "log.',
      'the copy leaves out the generated column odd "log.twice.',
      'the copy leaves out the index lowered of item.',
      'the copy leaves out the view names.',
    ]);
    expect(await target.rows('select * from "odd ""log" order by n')).toEqual([
      [1, '2026-01-02 03:04:05', 1],
      [null, null, 2],
    ]);
  });
});

eachEngine((engine) => {
  test('a target that has rows is refused, and so is the source itself', async () => {
    const { store, target, refusal, ok, run } = await items(engine.name, engine.name, {});
    await ok('migrate', 'apply');
    await target.exec('create table other (n integer); insert into other values (1)');
    expect(await refusal()).toContain('the target has rows in other');
    const alias = engine.name === 'sqlite' ? `${store.url}.link` : `${store.url}&application_name=other`;
    if (engine.name === 'sqlite') {
      symlinkSync(store.url, alias);
    }
    expect(await run('copy', alias)).toMatchObject({ code: 1, stderr: expect.stringContaining('the source itself') });
  });

  test('a source that does not match the entities is refused', async () => {
    const { release, refusal, ok } = await items(engine.name, engine.name, { name: 'text' });
    await ok('migrate', 'apply');
    release({ title: { type: 'text', renamedFrom: 'name' } });
    expect(await refusal()).toMatch(/the source does not match the entities: it needs to rename/);
  });

  test('a row that refers to nothing undoes the copy, schema included', async () => {
    const { store, refusal, ok } = await items('sqlite', engine.name, {});
    await ok('migrate', 'apply');
    await store.exec(`pragma foreign_keys = off; insert into item default values;
      create table part (id integer primary key, whole integer references part); insert into part values (1, 7)`);
    expect(await refusal()).toMatch(/part.*Nothing was changed/s);
  });

  test.each(['item', 'part'])('a row that refers to nothing in %s is named by its key', async (parent) => {
    const { store, refusal, ok } = await items('sqlite', engine.name, {});
    await ok('migrate', 'apply');
    await store.exec(`pragma foreign_keys = off; insert into item default values;
      create table part (id integer primary key, whole integer references ${parent});
      insert into part values (1, 1), (2, null), (3, 7)`);
    expect(await refusal()).toContain(
      `the row of part with id 3, whole 7 refers to a row of ${parent} that does not exist. Correct or delete it in`,
    );
  });

  test('a key that only the source takes for equal is not called missing', async () => {
    const { store, refusal, ok } = await items('sqlite', engine.name, {});
    await ok('migrate', 'apply');
    await store.exec(`create table word (k text primary key collate nocase); create table use (k text references word);
      insert into word values ('Ab'); insert into use values ('AB')`);
    expect(await refusal()).toMatch(/foreign key .*use.* holds in the source, but the target compares/);
  });

  test("SQL that only the source's engine knows is refused by its entity and property", async () => {
    const [value, condition] = {
      sqlite: ['hex(randomblob(4))', "code glob 'a*'"],
      postgres: ['gen_random_uuid()', "code ~ 'a'"],
    }[engine.name];
    const other = engine.name === 'sqlite' ? 'postgres' : 'sqlite';
    const { store, release, refusal, copy, ok } = await items(engine.name, other, {});
    const portable = { type: 'text', generated: 'byDefault', sql: "lower('A')" };
    await store.exec(`create table item (id integer primary key, code text not null default (${value}),
        fine text not null default (lower('A')), constraint shaped check (${condition}));
      create index some_codes on item (code) where ${condition}; insert into item (id, code) values (1, 'a')`);
    release(
      { code: { ...portable, sql: value }, fine: portable },
      {
        checks: { shaped: condition },
        indexes: [{ name: 'some_codes', properties: ['code'], where: condition }],
      },
    );
    await ok('migrate', 'check');
    const message = await refusal();
    expect(message.match(/(?<=does not take )[^,]+/g)).toEqual([
      'the sql of Item.code',
      'the index some_codes of Item',
      'the check shaped of Item',
    ]);
    expect(message).toContain('or remove it from the entity');
    release({ code: 'text', fine: portable });
    expect((await copy()).notices).toContain('the copy leaves out the default of item.code.');
  });

  test('with files, the target is made by them, and neither their triggers nor their rows get in the way', async () => {
    const options = { migrate: { files: 'migrations' } };
    const { store, target, files, copy, ok } = await items(engine.name, engine.name, { name: OPTIONAL }, options);
    const trigger = {
      sqlite:
        "create trigger mark after insert on item begin update item set name = name || '!' where id = new.id; end",
      postgres: `create function mark() returns trigger language plpgsql as $$begin new.name = new.name || '!'; return new; end$$;
        create trigger mark before insert on item for each row execute function mark()`,
    };
    await ok('migrate', 'generate', 'first');
    writeFiles(files, {
      '99990101000000_seed.sql': `-- mirrorm:up\n${trigger[engine.name]}; insert into item (name) values ('seed');`,
    });
    await ok('migrate', 'up');
    await store.exec("insert into item (name) values ('a')");
    expect((await copy()).notices).toEqual([]);
    await target.exec("insert into item (name) values ('b')");
    expect((await target.rows('select name from item order by id')).flat()).toEqual(['seed!', 'a!', 'b!']);
    expect(await ok('migrate', 'up', '--url', target.url)).toBe('No file is pending.\n');
  });

  test.each(['check', 'off'])("under '%s' the target must have its tables already", async (migrate) => {
    const { store, target, refusal, copy, ok } = await items(engine.name, engine.name, {}, { migrate });
    await ok('migrate', 'apply');
    await store.exec('insert into item default values');
    expect(await refusal()).toMatch(/table item/);
    await ok('migrate', 'apply', '--url', target.url);
    expect((await copy()).rows).toBe(1);
  });

  test('what is written to the source during the copy is not part of it', async () => {
    const { store, target, folder, ok } = await items(engine.name, 'sqlite', {});
    await ok('migrate', 'apply');
    await store.exec('insert into item default values');
    // The target's log is the one place where a config runs in the middle of a copy. SQLite writes at once.
    const config = readFileSync(join(folder, 'mirrorm.config.mjs'), 'utf8');
    const insert = {
      sqlite: `new Sqlite(${JSON.stringify(store.url)}).exec('insert into item default values').close()`,
      postgres: `execFileSync(process.execPath, ['-e', ${JSON.stringify(
        `const c = new (require('pg').Client)(process.argv[1]); c.connect().then(() => c.query('insert into ${new URL(store.url, 'file:').searchParams.get('schema')}.item default values')).then(() => c.end())`,
      )}, ${JSON.stringify(SERVER_URL)}])`,
    };
    writeFiles(folder, {
      'mirrorm.config.mjs': `import Sqlite from 'better-sqlite3'; import { execFileSync } from 'node:child_process';
        ${config.replace('entities:', () => `log: ({ sql }) => { if (sql.startsWith('delete from "item"')) ${insert[engine.name]} }, entities:`)}`,
    });
    await ok('copy', target.url);
    expect([await store.rows('select count(*) from item'), await target.rows('select count(*) from item')]).toEqual([
      [[2]],
      [[1]],
    ]);
  });
});

test.each([
  ['text', "'a' || char(0)", /value in the row with id 1 holds a value that contains the NUL/],
  ['text', "cast(x'e9' as text)", /value holds text that is not UTF-8/],
  ['json', `'{"a":1,"a":2}'`, /repeated key/],
  ['integer', '1.5', /value in the row with id 1 holds/],
  ['datetime', "'2026-01-02T03:04:05.123456789Z'", /more than 6 digits after the second/],
  [{ type: 'decimal', precision: 5, scale: 2 }, "'1.005'", /more than 2 digits after the point/],
])('PostgreSQL would change the %j value %s, so the copy is refused', async (type, value, message) => {
  const { store, refusal, ok } = await items('sqlite', 'postgres', { value: type });
  await ok('migrate', 'apply');
  await store.exec(`insert into item (value) values (${value})`);
  expect(await refusal()).toMatch(message);
});

test.each([
  ['real', "'NaN'", /NaN/],
  ['datetime', "'infinity'", /not a date and time/],
])('SQLite has no %s value %s, so the copy is refused and leaves no file', async (type, value, message) => {
  const { store, folder, ok, run } = await items('postgres', 'sqlite', { value: type });
  await ok('migrate', 'apply');
  await store.exec(`insert into item (value) values (${value})`);
  expect(await run('copy', 'new.db')).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(existsSync(join(folder, 'new.db'))).toBe(false);
});

test('arrays, enums, partitions and inherited rows go to SQLite and to PostgreSQL once each', async () => {
  const { store, ok } = await items('postgres', 'sqlite', {});
  await ok('migrate', 'apply');
  await store.exec(`create type mood as enum ('sad'); create sequence tickets; select setval('tickets', 7);
    create table event (n int, mood mood, words text[], address inet) partition by list (n);
    create table event_rest partition of event default; insert into event values (1, 'sad', '{"a b","c\\"d",NULL2}', '10.0.0.1');
    create table animal (n int); create table dog () inherits (animal); insert into dog values (1)`);
  for (const [engine, words] of [
    ['sqlite', '["a b","c\\"d","NULL2"]'],
    ['postgres', '{"a b","c\\"d",NULL2}'],
  ] as const) {
    const target = await createStore(engine);
    const { rows, notices } = JSON.parse(await ok('copy', target.url, '--json'));
    expect([rows, await target.rows('select * from event')]).toEqual([2, [[1, 'sad', words, '10.0.0.1']]]);
    expect(notices).toContain('the copy leaves out the counter tickets, which stands at 7.');
  }
});

test('an entity never reads fewer rows because a table has stopped inheriting', async () => {
  const tables = `create table item (id serial primary key); create table special () inherits (item)`;
  for (const engine of ['sqlite', 'postgres'] as const) {
    const { store, target, refusal, copy } = await items('postgres', engine, {});
    await store.exec(`${tables}; insert into item default values; insert into special default values`);
    expect(await refusal()).toContain('Item reads 2 rows in the source, but would read 1 in the target');
    if (engine === 'postgres') {
      await target.exec(tables);
      expect((await copy()).notices).toEqual([]);
      expect(await target.rows('select id from item order by id')).toEqual([[1], [2]]);
    }
  }
});

test('functions, policies, grants, partitioning and inheritance are named', async () => {
  const { store, copy, ok } = await items('postgres', 'postgres', {});
  await ok('migrate', 'apply');
  await store.exec(`create function one() returns int language sql as 'select 1'; grant select (id) on item to public;
    alter table item enable row level security; create policy mine on item using (true);
    create table event (n int) partition by list (n); create table animal (n int); create table dog () inherits (animal)`);
  expect((await copy()).notices.sort()).toEqual([
    'the copy leaves out the function one.',
    'the copy leaves out the grants on item to public.',
    'the copy leaves out the inheritance of dog from animal.',
    'the copy leaves out the partitioning of event.',
    'the copy leaves out the policy mine of item.',
    'the copy leaves out the row-level security of item.',
  ]);
});

test('between PostgreSQL databases, every time arrives, in an array too', async () => {
  const columns = { at: 'datetime', times: { type: 'datetime', array: true } };
  const { store, target, copy, ok } = await items('postgres', 'postgres', columns);
  await store.exec(`create table item (id serial primary key, at timestamp not null, times timestamptz[] not null);
    insert into item values (1, 'infinity', '{"2026-01-02 03:04:05.123456+00",-infinity}')`);
  await copy();
  await ok('migrate', 'check', '--url', target.url);
  const query = 'select at::text, times::text from item';
  expect(await target.rows(query)).toEqual(await store.rows(query));
});

test('the rows of a virtual table go to another SQLite file, and are counted where they stay behind', async () => {
  const { store, target, copy, ok } = await items('sqlite', 'sqlite', {});
  await ok('migrate', 'apply');
  await store.exec(`create virtual table notes using fts5(body); insert into notes (rowid, body) values (7, 'only copy');
    create virtual table boxes using rtree(id, low, high); insert into boxes values (3, 0.1, 2), (5, 1, 4);
    create virtual table words using fts5(body, content=''); insert into words values ('no text')`);
  expect((await copy()).notices).toEqual(['the copy leaves out the virtual table words.']);
  expect(await target.rows("select rowid, body from notes where notes match 'only'")).toEqual([[7, 'only copy']]);
  expect(await target.rows('select * from boxes')).toEqual(await store.rows('select * from boxes'));
  const { notices } = JSON.parse(await ok('copy', (await createStore('postgres')).url, '--json'));
  expect(notices).toContain('the copy leaves out the virtual table boxes and its 2 rows.');
});

test('a rowid that becomes a column is named', async () => {
  const { store, copy } = await items('sqlite', 'sqlite', { id: { type: 'integer', primary: true, name: 'rowid' } });
  await store.exec('create table item (note text); create table other (note text)');
  expect((await copy()).notices).toEqual(["item gains the column rowid, since that is its entity's key."]);
});

test('a column that holds anything keeps each value as it is between SQLite files', async () => {
  const { store, target, copy, ok } = await items('sqlite', 'sqlite', {});
  await ok('migrate', 'apply');
  await store.exec(`create table mixed (value any, word text collate nocase) strict;
    insert into mixed (value) values ('007'), (7), (7.0), (x'07'), ('\uFFFD')`);
  expect((await copy()).notices).toEqual(['the copy leaves out the collation of mixed.word.']);
  expect((await target.rows('select quote(value) from mixed')).flat()).toEqual([
    "'007'",
    '7',
    '7.0',
    "X'07'",
    "'\uFFFD'",
  ]);
});

test('rows that a policy hides make the copy fail', async () => {
  const { store, refusal, ok, release, folder } = await items('postgres', 'sqlite', {});
  await ok('migrate', 'apply');
  await store.exec('insert into item default values; alter table item enable row level security');
  release({});
  const config = readFileSync(join(folder, 'mirrorm.config.mjs'), 'utf8');
  const asReader = "onConnect: (client) => client.query('set role pg_read_all_data'), entities:";
  writeFiles(folder, { 'mirrorm.config.mjs': config.replace('entities:', asReader) });
  expect(await refusal()).toMatch(/cannot copy item: .*row-level security/);
});

test('it shows progress on a terminal, uses the usual exit codes and prints no password', async () => {
  const { store, folder, ok, run } = await items('sqlite', 'sqlite', {});
  await ok('migrate', 'apply');
  await store.exec('insert into item default values');
  const { stdout, stderr } = await cliWith({ isTTY: true, env: { NO_COLOR: '1' } }, folder, 'copy', 'new.db');
  expect(stderr).toContain('step 1 of 1: copy item');
  expect(stdout).toMatch(/^copied item \(1 row\)\nCopied 1 row of 1 table in /);

  const missing = Object.assign(new URL(SERVER_URL), { pathname: 'no_such_database', password: 'hunter2' }).href;
  const failures = [
    await run('copy', missing, '--json'),
    await run('copy', 'mysql://a:hunter2@b/c'),
    await run('copy', ':memory:'),
  ];
  expect(failures.map(({ code }) => code)).toEqual([3, 3, 2]);
  expect(JSON.stringify(failures)).not.toContain('hunter2');
});
