import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { connect, type Database, sql } from 'mirrorm';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { BLOG, User } from '../support/blog.js';
import { createStore, fails, SERVER_URL } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { freePort } from '../support/postgres-server.js';
import { open, SENSITIVE_VALUES, scalar } from './postgres-calls.js';

test('a wrong password, database, port or URL is a ConnectionError without the password', async () => {
  const changed = (change: Partial<URL>) => Object.assign(new URL(SERVER_URL), { password: 'hunter2' }, change).href;
  const closed = { hostname: '127.0.0.1', port: `${await freePort()}` };
  const malformed = ['#', '/', '?'].map((sign) => `postgres://me:hunter2${sign}x@127.0.0.1:${closed.port}/db`);
  for (const url of [
    changed({ username: 'nobody_here' }),
    changed({ pathname: '/no_such_database' }),
    changed(closed),
    ...malformed,
  ]) {
    expect(inspect(await fails(connect(url, { entities: [] }), 'ConnectionError'), { depth: 9 })).not.toContain(
      'hunter2',
    );
  }
});

test('when the server ends a connection, idle or in a transaction, the pool recovers', async () => {
  const store = await createStore('postgres');
  const db = await store.connect(BLOG, { pool: 1 });
  const endConnection = async () =>
    store.exec(`select pg_terminate_backend(${await scalar(db, 'select pg_backend_pid()')}, 5000)`);
  await endConnection();
  await vi.waitFor(() => db.count(User));
  const interrupted = db.transaction(async () => {
    await db.insert(User, { name: 'a' });
    await endConnection();
    await db.insert(User, { name: 'b' });
  });
  await fails(interrupted, 'ConnectionError');
  await fails(
    db.transaction(() => db.insert(User, { name: 'c' }).then(endConnection)),
    'ConnectionError',
    /may or may not/,
  );
  expect(await db.count(User)).toBe(0);
});

test('statements are prepared unless switched off, and survive a migration by another process', async () => {
  const store = await createStore('postgres');
  const Old = entity('row', { code: { type: 'text', length: 5 }, n: 'integer' });
  const [db, unprepared] = [
    await store.connect([Old], { pool: 1 }),
    await open(`${store.url}&prepare=false`, { entities: [Old], pool: 1 }),
  ];
  await db.insert(Old, { code: 'a', n: 1 });
  const prepared = async (each: Database) =>
    each
      .find(Old, 1)
      .then(() => scalar(each, "select count(*) from pg_prepared_statements where statement not like 'select from %'"));
  expect([await prepared(db), await prepared(unprepared)]).toEqual([2, 0]);
  await store.connect([
    entity('row', { code: { type: 'text', length: 50 }, n: 'integer', more: { type: 'text', nullable: true } }),
  ]);
  expect(await db.transaction(() => db.find(Old, 1))).toEqual({ id: 1, code: 'a', n: 1 });
  await store.exec('alter table "row" alter n type integer');
  expect(await db.find(Old, 1)).toEqual({ id: 1, code: 'a', n: 1 });
  await store.exec('alter table "row" alter n type smallint');
  await db.page(Old, { limit: 1, total: true });
  await store.exec('alter table "row" alter n type integer');
  expect((await db.page(Old, { limit: 1, total: true })).total).toBe(1);
  await db.find(Old, 1);
  await store.exec('alter table "row" alter n type bigint');
  expect(await db.transaction(() => db.find(Old, 1), { retries: 1 })).toEqual({ id: 1, code: 'a', n: 1 });
});

test("the driver's global type parsers are neither changed nor used", async () => {
  const original = pg.types.getTypeParser(1700);
  pg.types.setTypeParser(1700, Number);
  onTestFinished(() => pg.types.setTypeParser(1700, original));
  const db = await (await createStore('postgres')).connect([AllTypes]);
  await db.insert(AllTypes, { decimal: '0.10', integer: 5 });
  expect(await db.find(AllTypes, 1)).toMatchObject({ decimal: '0.10', integer: 5 });
  expect(pg.types.getTypeParser(20)('5')).toBe('5');
});

test('a schema from the options is created and used, by raw SQL too', async () => {
  const store = await createStore('postgres');
  const schema = `My "${new URL(store.url).searchParams.get('schema')}"`;
  const quoted = `"${schema.replaceAll('"', '""')}"`;
  onTestFinished(() => store.exec(`drop schema ${quoted} cascade`));
  const db = await store.connect(BLOG, { schema });
  await db.insert(User, { id: 7, name: 'a' });
  expect((await db.insert(User, { name: 'b' })).id).toBe(8);
  expect([
    await store.tables(),
    await store.rows(`select count(*) from ${quoted}."user"`),
    await scalar(db, 'select count(*) from "user"'),
  ]).toEqual([[], [[2]], 2]);
  expect((await db.planMigration()).steps).toEqual([]);
});

test('an option of the wrong kind is refused before anything connects', async () => {
  const url = `postgres://127.0.0.1:${await freePort()}/db`;
  const wrong = [
    { prepare: 'false' },
    { logValues: 1 },
    { queryTimeout: 0 },
    { queryTimeout: '5' },
    { password: 5 },
    { onConnect: 'select 1' },
    { pool: { size: 3 } },
    { replicas: url },
    { ssl: 'false' },
  ];
  for (const options of wrong) {
    await expect(open(url, options as object)).rejects.toThrow(`${Object.keys(options)[0]} must be`);
  }
  await fails(open(`${url}?prepare=no`), 'ConnectionError', /prepare in the URL must be one of/);
});

test('a password function is asked for each new connection, and its failure stays with that call', async () => {
  const store = await createStore('postgres');
  const url = Object.assign(new URL(store.url), { password: 'outdated' }).href;
  const right = decodeURIComponent(new URL(store.url).password);
  const password = vi.fn(async () => right);
  const db = await open(url, { password, pool: 1 });
  await scalar(db, 'discard all');
  password.mockRejectedValueOnce(new Error('no token'));
  await fails(db.count(User), 'ConnectionError', /password function failed.*no token/);
  password.mockResolvedValueOnce(undefined as never);
  await fails(db.count(User), 'ConnectionError', /must give text/);
  expect([await db.count(User), password.mock.calls.length]).toEqual([0, 4]);
  expect(await (await open(url, { password: right })).count(User)).toBe(0);
});

test('onConnect gets each new client before any use, and cannot change how values are spelled', async () => {
  const store = await createStore('postgres');
  const clients = new Set<unknown>();
  const db = await store.connect(BLOG, {
    pool: 3,
    async onConnect(client: pg.Client) {
      clients.add(client);
      await client.query('select pg_sleep(0.02)');
      await client.query("set app.greeted = 'yes'; set datestyle = 'German'");
    },
  });
  const seen = () => scalar(db, "select current_setting('app.greeted') || ' ' || date '2026-01-02', pg_sleep(0.2)");
  expect(await Promise.all([seen(), seen(), seen()])).toEqual(Array(3).fill('yes 2026-01-02'));
  expect([...clients].map((client) => client instanceof pg.Client)).toEqual([true, true, true]);
  await fails(store.connect(BLOG, { onConnect: (client) => client.query('nonsense') }), 'ConnectionError', /onConnect/);
  const hanging = store.connect(BLOG, { busyTimeout: 100, onConnect: () => new Promise(() => {}) });
  await fails(hanging, 'ConnectionError', /onConnect took more than/);
});

test("the log and the diagnostics channel run in their caller's async context", async () => {
  const request = new AsyncLocalStorage<string>();
  const seen: unknown[] = [];
  const note = () => seen.push(request.getStore());
  const db = await (await createStore('postgres')).connect(BLOG, { pool: 1, log: note });
  subscribe('mirrorm:query', note);
  onTestFinished(() => {
    unsubscribe('mirrorm:query', note);
    request.disable();
  });
  seen.length = 0;
  await Promise.all([
    request.run('a', () => db.count(User)),
    request.run('b', () => fails(scalar(db, 'select 1 / 0'), 'QueryError')),
    request.run('c', () => db.transaction(() => db.count(User))),
  ]);
  expect(seen.sort().join('')).toBe('aabbcccccc');
});

test('COPY through the client is refused, and the pool stays usable', async () => {
  const db = await (await createStore('postgres')).connect(BLOG, { pool: 1 });
  for (const text of ['copy "user" (name) from stdin', '/* a */ COPY "user" FROM STDIN', 'copy (select 1) to stdout']) {
    await fails(scalar(db, text), 'QueryError', /COPY/);
    expect(await db.count(User)).toBe(0);
  }
});

test('a value that the driver cannot write or read fails its call alone', async () => {
  const db = await (await createStore('postgres')).connect(BLOG, { pool: 1 });
  const pid = await scalar(db, 'select pg_backend_pid()');
  await fails(sql`select ${{ big: 1n }}::json`.execute(db.kysely()), 'QueryError', /cannot convert/);
  const original = pg.types.getTypeParser(869);
  pg.types.setTypeParser(869, () => JSON.parse('{'));
  onTestFinished(() => pg.types.setTypeParser(869, original));
  await fails(scalar(db, "select '::1'::inet from generate_series(1, 2)"), 'QueryError', /cannot convert/);
  expect(await scalar(db, 'select pg_backend_pid()')).toBe(pid);
});

test('values stay exact whatever the server or raw SQL has set', async () => {
  const store = await createStore('postgres');
  const odd = ['datestyle=German', 'timezone=Asia/Kathmandu', 'bytea_output=escape', 'extra_float_digits=-5'];
  const options = encodeURIComponent(odd.map((setting) => `-c ${setting}`).join(' '));
  const db = await open(`${store.url}&options=${options}`, { entities: [AllTypes], pool: 1 });
  await db.insert(AllTypes, SENSITIVE_VALUES);
  for (const text of ['select 1', ...odd.map((setting) => `set ${setting.replace('=', " = '")}'`), 'reset all']) {
    await scalar(db, text);
    expect(await db.find(AllTypes, 1), text).toMatchObject(SENSITIVE_VALUES);
  }
  expect(await scalar(db, 'select current_schema()')).toBe(new URL(store.url).searchParams.get('schema'));
  await db.transaction(async () => {
    await scalar(db, 'set local bytea_output = escape');
    expect(await db.find(AllTypes, 1)).toMatchObject(SENSITIVE_VALUES);
  });
});

test('idle connections are closed after idleTimeout', async () => {
  const store = await createStore('postgres');
  const db = await store.connect(BLOG, { pool: { max: 2, idleTimeout: 30 } });
  const pid = await scalar(db, 'select pg_backend_pid()');
  await vi.waitFor(
    async () => expect(await store.rows(`select 1 from pg_stat_activity where pid = ${pid}`)).toEqual([]),
    5000,
  );
  expect(await db.count(User)).toBe(0);
});
