import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'mirrorm';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { createStore, fails, SERVER_URL, type Store } from '../support/engines.js';
import { entity } from '../support/entity.js';

const uniqueName = (stem: string) => `${stem}_${randomUUID().slice(0, 8)}`;

async function client(url: string) {
  const opened = new pg.Client(url);
  await opened.connect();
  return opened;
}

/** Runs SQL as the superuser once the test and its store are done. Call it before `createStore`. */
function afterwards(...statements: string[]) {
  onTestFinished(async () => {
    const admin = await client(SERVER_URL);
    for (const statement of statements) {
      await admin.query(statement);
    }
    await admin.end();
  });
}

/** A store, and a role without any rights on it. */
async function storeWithRole() {
  const role = uniqueName('role');
  afterwards(`drop owned by ${role}`, `drop role ${role}`);
  const store = await createStore('postgres');
  await store.exec(`create role ${role} login password 'word'`);
  const url = Object.assign(new URL(store.url), { username: role, password: 'word' });
  return { store, role, url: url.href, schema: url.searchParams.get('schema')! };
}

async function untilSomebodyWaits(store: Store, table: string) {
  while (
    (await store.rows(`select 1 from pg_locks where not granted and relation = '${table}'::regclass`)).length === 0
  ) {
    await sleep(10);
  }
}

test('the rows that a policy hides from their owner are checked too, and stay hidden', async () => {
  const { store, role, url, schema } = await storeWithRole();
  await store.exec(`grant all on schema ${schema} to ${role}`);
  await (await connect(url, { entities: [entity('item', { price: 'decimal' })] })).close();
  await store.exec(`insert into item (price) values (5), (19.49); create policy first on item using (id = 1);
    alter table item enable row level security, force row level security`);
  const New = entity('item', { price: 'integer' });
  await using db = await connect(url, { entities: [New], migrate: 'off' });
  expect((await db.planMigration()).notices).toEqual([expect.stringMatching(/a policy hides rows of item/)]);
  await fails(db.migrate(), 'MigrationError', /1 of 2 rows hold a value that is not exactly a whole number \(id 2\)/);
  await store.exec('update item set price = 19 where id = 2');
  await db.migrate();
  expect([await db.findAll(New), await store.rows('select sum(price)::int from item')]).toEqual([
    [{ id: 1, price: 5 }],
    [[24]],
  ]);
});

test('a schema that the role cannot use is refused, and not passed over for the next one', async () => {
  const { store, role, url } = await storeWithRole();
  const table = uniqueName('stray');
  await store.exec(`grant create on schema public to ${role}`);
  for (const setUp of ['select 1', 'create table other (id integer)']) {
    await store.exec(setUp);
    await fails(connect(url, { entities: [entity(table, {})] }), 'MigrationError', /may not use the schema test_/);
  }
  expect(await store.rows(`select 1 from pg_class where relname = '${table}'`)).toEqual([]);
});

test('a role that may only read the bookkeeping starts, on a release that it cannot record too', async () => {
  const { store, role, url, schema } = await storeWithRole();
  const optional = { type: 'text', nullable: true } as const;
  await store.connect([entity('item', { a: optional })]);
  await store.exec(
    `drop table mirrorm_releases; grant usage on schema ${schema} to ${role}; grant select on item, mirrorm_tables to ${role}`,
  );
  const notices = async (columns: object) => {
    await using db = await connect(url, { entities: [entity('item', columns as never)] });
    return db.startup.notices;
  };
  expect(await notices({ a: optional })).toEqual([expect.stringMatching(/could not be recorded/)]);
  await store.connect([entity('item', { a: optional, b: optional })]);
  expect(await notices({ a: optional, b: optional })).toEqual([]);
});

test.each([
  ['the table that it has read', 'a', "update a set value = '2'"],
  ['another table that the migration changes', 'b', "update a set value = '2'"],
])('a migration waits for a transaction that goes on to write to %s', async (_, read, write) => {
  const release = (value: 'text' | 'integer') => ['a', 'b'].map((table) => entity(table, { value }));
  const store = await createStore('postgres');
  await store.connect(release('text'));
  await store.exec(`insert into a (value) values ('1')`);
  await store.exec(`begin; set local deadlock_timeout = '600ms'; select * from ${read}`);
  const migrating = store.connect(release('integer'));
  await untilSomebodyWaits(store, read);
  await store.exec(`${write}; commit`);
  await migrating;
  expect(await store.rows('select value from a')).toEqual([[2]]);
});

test('a lock on a table that no entity maps holds up neither a start nor a migration', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table other (id serial primary key, n integer default 1 check (n > 0));
    create index on other ((n + 1)) where n > 5`);
  await store.exec('begin; truncate other');
  for (const value of ['text', 'text', 'integer'] as const) {
    await store.connect([entity('item', { value })], { lockTimeout: 500 });
  }
  await store.exec('commit');
  expect(await store.schema()).toContain('item value bigint not null');
});

test('a foreign key that is not enforced is drift', async () => {
  const Parent = entity('parent', {});
  const Child = entity(
    'child',
    { parentId: 'integer' },
    { relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId' } } },
  );
  const store = await createStore('postgres');
  const [[version]] = (await store.rows("select current_setting('server_version_num')::int")) as [[number]];
  const ways = [
    'disable trigger all',
    ...(version >= 180_000 ? ['alter constraint child_parent_id_fkey not enforced'] : []),
  ];
  await store.connect([Parent, Child]);
  for (const way of ways) {
    await store.exec(`alter table child ${way}`);
    expect(await store.refusal([Parent, Child], { migrate: 'check' })).toMatch(
      /needs: add foreign key child_parent_id_fkey/,
    );
    await fails((await store.connect([Parent, Child])).insert(Child, { parentId: 1 }), 'ForeignKeyViolationError');
  }
});

test('each harm that an event trigger does behind a step is found by its own part of the proof', async () => {
  // Event triggers fire for a whole database, so this test has one of its own.
  const database = uniqueName('events');
  afterwards(`drop database ${database} with (force)`);
  await (await createStore('postgres')).exec(`create database ${database}`);
  const url = Object.assign(new URL(SERVER_URL), { pathname: database }).href;
  await (await connect(url, { entities: [entity('item', { name: 'text' })] })).close();
  const outsider = await client(url);
  onTestFinished(() => outsider.end());
  await outsider.query(`create table other (id integer primary key, n integer default 1); insert into other values (1);
    create index by_hand on other (n); create function meddle() returns event_trigger language plpgsql as 'begin end';
    create event trigger meddle on ddl_command_end when tag in ('CREATE INDEX') execute function meddle()`);
  for (const [action, message] of [
    ['drop index item_name_idx', /would still need to add index item_name_idx/],
    ['drop index by_hand', /would lose the index by_hand/],
    ['alter table other alter n set default 2', /would change the default value for column n of table other/],
    ['update other set n = 5', /would change rows of other/],
  ] as const) {
    await outsider.query(
      `create or replace function meddle() returns event_trigger language plpgsql as 'begin ${action}; end'`,
    );
    await fails(
      connect(url, { entities: [entity('item', { name: { type: 'text', index: true } })] }),
      'MigrationError',
      message,
    );
  }
  expect((await outsider.query('select n from other')).rows).toEqual([{ n: 1 }]);
});
