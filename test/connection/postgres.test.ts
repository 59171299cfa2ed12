import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { type ConnectOptions, connect, type Database, sql } from 'mirrorm';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { BLOG, User } from '../support/blog.js';
import { collect, createStore, fails, SERVER_URL, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { freePort, postgresCluster } from '../support/postgres-server.js';

const scalar = async (db: Database, text: string) =>
  Object.values((await sql.raw<object>(text).execute(db.kysely())).rows[0]!)[0];

async function open(url: string, options: Partial<ConnectOptions> = {}) {
  const db = await connect(url, { entities: BLOG, ...options });
  onTestFinished(() => db.close());
  return db;
}

async function ownCluster() {
  const cluster = await postgresCluster();
  onTestFinished(cluster.remove);
  return cluster;
}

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
    each.find(Old, 1).then(() => scalar(each, 'select count(*) from pg_prepared_statements'));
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

test('TLS comes from the URL or the options, and an unknown certificate is refused', async () => {
  const [cluster, folder] = [await ownCluster(), scratchFolder()];
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', 'server.key', '-out', 'server.crt', ...subject],
    { cwd: folder, stdio: 'pipe' },
  );
  for (const name of ['server.key', 'server.crt']) {
    cluster.writePrivate(join('primary', name), readFileSync(join(folder, name), 'utf8'));
  }
  const { url } = await cluster.start('primary', { ssl: 'on' });
  const encrypted = async (db: Promise<Database>) =>
    scalar(await db, 'select ssl from pg_stat_ssl where pid = pg_backend_pid()');
  expect(await encrypted(open(url))).toBe(false);
  expect(await encrypted(open(`${url}?sslmode=verify-full&sslrootcert=${join(folder, 'server.crt')}`))).toBe(true);
  expect(await encrypted(open(url, { ssl: { ca: readFileSync(join(folder, 'server.crt')) } }))).toBe(true);
  await fails(open(`${url}?sslmode=verify-full`), 'ConnectionError', /self.signed/);
  await fails(
    open(`${url}?sslmode=verify-full&sslrootcert=${join(folder, 'missing.crt')}`),
    'ConnectionError',
    /missing\.crt/,
  );
});

test('reads go to a streaming replica, all else to the primary, and a dead replica falls back', async () => {
  const cluster = await ownCluster();
  await (await cluster.start()).stop();
  cluster.copyAsStandby('replica');
  const primary = await cluster.start();
  const replica = await cluster.start('replica', { primary_conninfo: primary.url });
  const db = await open(primary.url, { replicas: [replica.url] });
  await db.insert(User, { name: 'a' });
  await vi.waitFor(async () => expect(await db.count(User)).toBe(1), 30_000);

  // With replay paused, the number of rows tells who answered.
  const onReplica = await open(replica.url, { readonly: true });
  await scalar(onReplica, 'select pg_wal_replay_pause()');
  await vi.waitFor(
    async () => expect(await scalar(onReplica, 'select pg_get_wal_replay_pause_state()')).toBe('paused'),
    30_000,
  );
  await db.insert(User, { name: 'b' });
  const counts = async (options = {}) => [
    await db.count(User, {}, options),
    (await db.findAll(User, { include: { posts: true }, ...options })).length,
    (await db.page(User, { limit: 5, total: true, ...options })).total,
    (await collect(db.stream(User, options))).length,
    (await db.aggregate(User, { count: true, ...options })).count,
    (await db.find(User, 2, options)) ? 2 : 1,
  ];
  expect(await counts()).toEqual(Array(6).fill(1));
  expect(await counts({ primary: true })).toEqual(Array(6).fill(2));
  expect(await db.transaction(() => counts(), { readOnly: true })).toEqual(Array(6).fill(2));
  expect([await scalar(db, 'select pg_is_in_recovery()'), (await db.update(User, 2, {})).name]).toEqual([false, 'b']);
  await fails(
    open(primary.url, { replicas: [replica.url.replace('secret-word', 'wrong')] }),
    'ConnectionError',
    /password/,
  );

  await replica.stop();
  expect(await counts()).toEqual(Array(6).fill(2));
  expect(await (await open(primary.url, { replicas: [replica.url] })).count(User)).toBe(2);
});
