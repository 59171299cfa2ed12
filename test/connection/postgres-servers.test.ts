import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Database } from 'mirrorm';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { open as openWithoutMigrating } from '../../src/database/connect.js';
import { User } from '../support/blog.js';
import { collect, fails, scratchFolder } from '../support/engines.js';
import { freePort, postgresCluster } from '../support/postgres-server.js';
import { relayTo } from '../support/relay.js';
import { open, scalar } from './postgres-calls.js';

type Cluster = Awaited<ReturnType<typeof postgresCluster>>;

/** The primary has TLS with a certificate of its own making, and a socket. Its standby has neither. */
let primary: Awaited<ReturnType<Cluster['start']>>;
let replica: typeof primary;
let folder: string;

beforeAll(async () => {
  const cluster = await postgresCluster();
  folder = cluster.root;
  const subject = ['-subj', '/CN=db.test', '-addext', 'subjectAltName=DNS:db.test,IP:127.0.0.1'];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
  for (const name of ['server', 'other']) {
    const files = ['-keyout', `${name}.key`, '-out', `${name}.crt`];
    execFileSync('openssl', ['req', '-x509', ...key, ...files, ...subject], { cwd: folder, stdio: 'pipe' });
  }
  cluster.copyAsStandby('replica');
  for (const name of ['server.key', 'server.crt']) {
    cluster.writePrivate(join('primary', name), readFileSync(join(folder, name), 'utf8'));
  }
  const rules = [
    'hostssl all plain all reject',
    'host all all all scram-sha-256',
    'host replication all all scram-sha-256',
  ];
  cluster.writePrivate(join('primary', 'pg_hba.conf'), [...rules, 'local all all scram-sha-256', ''].join('\n'));
  primary = await cluster.start('primary', { ssl: 'on', unix_socket_directories: folder });
  replica = await cluster.start('replica', { primary_conninfo: primary.url });
  return cluster.remove;
});

const reach = (url: string, options = {}) => open(url, { entities: [], migrate: 'off', ...options });
const encrypted = async (db: Promise<Database>) =>
  scalar(await db, 'select ssl from pg_stat_ssl where pid = pg_backend_pid()');

test('TLS comes from the URL or the options, and an unknown certificate is refused', async () => {
  const { url } = primary;
  const [root, otherRoot] = [join(folder, 'server.crt'), join(folder, 'other.crt')];
  expect(await encrypted(reach(`${url}?sslmode=disable`))).toBe(false);
  expect(await encrypted(reach(`${url}?sslmode=verify-full&sslrootcert=${root}`))).toBe(true);
  expect(await encrypted(reach(url, { ssl: { ca: readFileSync(root) } }))).toBe(true);
  expect(await encrypted(reach(`${url}?sslmode=require&uselibpqcompat=true`))).toBe(true);
  await fails(reach(`${url}?sslmode=verify-full`), 'ConnectionError', /self.signed/);
  await fails(reach(`${url}?sslmode=require`), 'ConnectionError', /self.signed.*sslrootcert/);
  await fails(reach(`${url}?sslmode=prefer&sslrootcert=${otherRoot}`), 'ConnectionError', /self.signed/);
  await fails(
    reach(`${url}?sslmode=verify-full&sslrootcert=${join(folder, 'missing.crt')}`),
    'ConnectionError',
    /missing\.crt/,
  );
  const named = (host: string) => `${url}?host=${host}&hostaddr=127.0.0.1&sslrootcert=${root}`;
  expect(await encrypted(reach(named('db.test')))).toBe(true);
  await fails(reach(named('wrong.test')), 'ConnectionError', /does not match/);
  expect(await encrypted(reach(`${named('wrong.test')}&sslmode=verify-ca&uselibpqcompat=true`))).toBe(true);
});

test('a new connection takes one socket and one statement, also where the server declines TLS', async () => {
  const relay = await relayTo(replica.url);
  const { engine } = await openWithoutMigrating(relay.url, { entities: [] });
  await engine.close();
  // The first is the login's.
  expect([relay.connections, relay.roundTrips]).toEqual([1, 2]);
});

test('channel_binding=require refuses a login that is not bound to TLS', async () => {
  expect(await encrypted(reach(`${primary.url}?channel_binding=require`))).toBe(true);
  await fails(reach(`${replica.url}?channel_binding=require`), 'ConnectionError', /no channel binding/);
});

test('optional TLS is used where the server has it and admits the user with it', async () => {
  for (const query of ['', '?sslmode=prefer', '?sslmode=allow']) {
    expect([await encrypted(reach(primary.url + query)), await encrypted(reach(replica.url + query))]).toEqual([
      true,
      false,
    ]);
  }
  expect(await encrypted(reach(`${replica.url}?ssl=false`))).toBe(false);
  await fails(reach(`${replica.url}?sslmode=require`), 'ConnectionError', /does not support SSL/);
  await scalar(await reach(primary.url), "create role plain login password 'secret-word'");
  expect(await encrypted(reach(`${primary.url}?user=plain`))).toBe(false);
  const wrong = replica.url.replace('secret-word', 'wrong');
  await fails(reach(wrong), 'ConnectionError', /password authentication failed/);
});

test('certificate files are read once, and a statement under TLS can be cancelled', async () => {
  const copy = join(scratchFolder(), 'root.crt');
  copyFileSync(join(folder, 'server.crt'), copy);
  const db = await reach(`${primary.url}?sslmode=verify-full&sslrootcert=${copy}`, { pool: 1, queryTimeout: 300 });
  rmSync(copy);
  await fails(scalar(db, 'select pg_sleep(30)'), 'QueryError', /queryTimeout/);
  expect(await encrypted(Promise.resolve(db))).toBe(true);
});

test.skipIf(process.platform === 'win32')('PGHOST names a socket for a URL without a host', async () => {
  vi.stubEnv('PGHOST', folder);
  vi.stubEnv('PGPORT', primary.port);
  onTestFinished(() => void vi.unstubAllEnvs());
  const db = await reach('postgres://postgres:secret-word@/postgres?sslmode=require', { queryTimeout: 300 });
  expect(await scalar(db, 'select inet_server_addr()')).toBe(null);
  await fails(scalar(db, 'select pg_sleep(30)'), 'QueryError', /queryTimeout/);
});

test('of several hosts, the first is taken that is up and of the kind asked for', async () => {
  const down = await freePort();
  const url = (ports: unknown[], kind: string) =>
    `postgres://postgres:secret-word@${ports.map((port) => `127.0.0.1:${port}`)}/postgres?target_session_attrs=${kind}`;
  const chosen = async (ports: unknown[], kind: string) => scalar(await reach(url(ports, kind)), 'show port');
  expect(await chosen([down, replica.port, primary.port], 'any')).toBe(replica.port);
  for (const kind of ['read-write', 'primary']) {
    expect(await chosen([down, replica.port, primary.port], kind)).toBe(primary.port);
  }
  for (const kind of ['read-only', 'standby', 'prefer-standby']) {
    expect(await chosen([primary.port, replica.port], kind)).toBe(replica.port);
  }
  expect(await chosen([down, primary.port], 'prefer-standby')).toBe(primary.port);
  await fails(reach(url([down, replica.port], 'primary')), 'ConnectionError', /no host .* is primary/);
  await fails(scalar(await reach(replica.url), 'create table t ()'), 'ConnectionError', /read-only.*names the primary/);
});

// This one stops the replica, so it comes last.
test('reads go to a streaming replica, all else to the primary, and a dead replica falls back', async () => {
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
