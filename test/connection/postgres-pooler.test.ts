import { sql } from 'mirrorm';
import pg from 'pg';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { BLOG, User } from '../support/blog.js';
import { collect, createStore, fails, SERVER_URL } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { lacksPgBouncer, startPgBouncer } from '../support/pgbouncer.js';
import { relayTo } from '../support/relay.js';
import { lockWaiters, open, SENSITIVE_VALUES, scalar } from './postgres-calls.js';

const SESSION_STATE = `select name, setting from pg_settings where name <> 'application_name'
  union all select 'role', current_user union all select 'app.tenant', coalesce(current_setting('app.tenant', true), '')
  union all select name, statement from pg_prepared_statements order by 1`;

describe.skipIf(lacksPgBouncer())('behind PgBouncer in transaction mode', () => {
  let pooler: Awaited<ReturnType<typeof startPgBouncer>>;
  beforeAll(async () => {
    pooler = await startPgBouncer(SERVER_URL);
    return pooler.stop;
  });

  /** Another program in the one session that everybody shares. */
  async function neighbour() {
    const client = new pg.Client(pooler.through(SERVER_URL));
    await client.connect();
    onTestFinished(async () => {
      await client.query('reset all');
      await client.end();
    });
    return { query: (text: string) => client.query(text), state: async () => (await client.query(SESSION_STATE)).rows };
  }

  test('no setting of one client reaches another', async () => {
    const [store, other] = [await createStore('postgres'), await neighbour()];
    const before = await other.state();
    const tenant = await open(pooler.through(store.url), { busyTimeout: 4321 });
    const reader = await open(pooler.through(store.url), { readonly: true });
    const plain = await open(pooler.through(SERVER_URL), { entities: [], migrate: 'off' });
    await tenant.insert(User, { name: 'a' });
    await tenant.transaction(() => tenant.insert(User, { name: 'b' }));
    await fails(tenant.insert(User, { id: 1, name: 'c' }), 'UniqueViolationError');
    expect(await collect(reader.stream(User))).toHaveLength(2);
    await fails(scalar(plain, 'select count(*) from "user"'), 'QueryError', /does not exist/);
    expect(await other.state()).toEqual(before);
  });

  test('schema, readonly and busyTimeout hold for raw SQL, in and outside transactions', async () => {
    const store = await createStore('postgres');
    const db = await open(pooler.through(store.url, 'many'), { busyTimeout: 150 });
    const reader = await open(pooler.through(store.url, 'many'), { readonly: true });
    const insert = `insert into "user" (name) values ('a')`;
    await scalar(db, insert);
    expect(await db.transaction(() => scalar(db, 'select count(*) from "user"'))).toBe(1);
    await fails(scalar(reader, insert), 'ConnectionError', /read-only/);
    await fails(
      reader.transaction(() => scalar(reader, insert)),
      'ConnectionError',
      /read-only/,
    );
    await store.exec('begin; lock table "user"');
    await fails(db.count(User), 'BusyError');
    await fails(
      db.transaction(() => db.count(User)),
      'BusyError',
    );
    await store.exec('rollback');
  });

  test('what another client has left changes no value and no table', async () => {
    const [store, other] = [await createStore('postgres'), await neighbour()];
    const db = await open(pooler.through(store.url), { entities: [AllTypes] });
    const plain = await open(pooler.through(SERVER_URL), { entities: [], migrate: 'off' });
    await other.query(`set search_path = ${new URL(store.url).searchParams.get('schema')}; set bytea_output = escape;
      set extra_float_digits = -5; set intervalstyle = iso_8601; set datestyle = 'German'; set time zone 'Asia/Kathmandu'`);
    await db.insert(AllTypes, SENSITIVE_VALUES);
    const reads = [db.find(AllTypes, 1), db.transaction(() => db.find(AllTypes, 1)), collect(db.stream(AllTypes))];
    expect((await Promise.all(reads)).flat()).toMatchObject(Array(3).fill(SENSITIVE_VALUES));
    expect(await scalar(plain, "select current_schema() || ' ' || interval '1 day'")).toBe('public 1 day');
  });

  test('a setting of the session lasts for its transaction, and is refused outside one', async () => {
    const [store, other] = [await createStore('postgres'), await neighbour()];
    const before = await other.state();
    const db = await open(pooler.through(store.url));
    const settings = [
      "set app.tenant = '7'",
      "/* a */ SET SESSION app.tenant TO '7'",
      "select set_config('app.tenant', concat(7), false)",
      `select "set_config"('app.tenant', '7', 'f')`,
      "values (pg_catalog.set_config('app.tenant', '7', coalesce(null, 1 = 0)))",
    ];
    for (const text of settings) {
      await fails(scalar(db, text), 'QueryError', /would reach other clients/);
      const inside = db.transaction(() => scalar(db, text).then(() => scalar(db, 'show app.tenant')));
      expect(await inside).toBe('7');
    }
    const bound = (isLocal: boolean) =>
      sql`select set_config(${'app.tenant'}, ${'7'}, ${isLocal})`.execute(db.kysely());
    await bound(true);
    await fails(bound(false), 'QueryError', /would reach other clients/);
    expect(await db.transaction(() => bound(false).then(() => scalar(db, 'show app.tenant')))).toBe('7');
    const greeted = open(pooler.through(store.url), { onConnect: (client) => client.query(settings[0]!) });
    await fails(greeted, 'ConnectionError', /would reach other clients/);
    await open(pooler.through(store.url), { onConnect: (client) => client.query('select 1') });
    await scalar(db, `update "user"\nset name = 'b'`);
    expect(await other.state()).toEqual(before);
  });

  test('concurrent finds share a statement, and includes take one', async () => {
    const store = await createStore('postgres');
    const db = await open(pooler.through(store.url), { log: (event) => store.queries.push(event) });
    await db.insertMany(User, [{ name: 'a' }, { name: 'b', mentorId: 1 }]);
    store.queries.length = 0;
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    expect(await Promise.all([2, 1].map((id) => db.find(User, id)))).toMatchObject([{ name: 'b' }, { name: 'a' }]);
    expect(await db.find(User, 2, { include: { mentor: true } })).toMatchObject({ mentor: { name: 'a' } });
    expect(store.queries.map((event) => event.sharedBy)).toEqual([2, 2, undefined]);
  });

  test('a statement that refuses a transaction runs if it names its schema', async () => {
    const store = await createStore('postgres');
    const db = await open(pooler.through(store.url));
    await fails(scalar(db, 'create index concurrently by_name on "user" (name)'), 'QueryError', /Write the schema/);
    await scalar(db, `vacuum ${new URL(store.url).searchParams.get('schema')}."user"`);
    expect(await store.rows(`select pg_stat_get_vacuum_count('"user"'::regclass)`)).toEqual([[1]]);
  });

  test('many callers get their own answers, with no option set, and a change of type is noticed', async () => {
    const store = await createStore('postgres');
    const Row = entity('row', { n: 'real' });
    const db = await open(pooler.through(store.url, 'many'), { entities: [Row], pool: 8 });
    const numbers = [...Array(40).keys()];
    const roundTrip = async (n: number) => (await db.find(Row, (await db.insert(Row, { n })).id))!.n;
    expect(await Promise.all(numbers.map(roundTrip))).toEqual(numbers);
    await store.exec('alter table "row" alter n type text');
    await fails(db.findAll(Row, { orderBy: { n: 'asc' } }), 'QueryError', /changed from double precision to text/);
  });

  test('queryTimeout cancels the statement in the server', async () => {
    const store = await createStore('postgres');
    await store.connect(BLOG);
    const db = await open(pooler.through(store.url), { queryTimeout: 500 });
    await store.exec('begin; lock table "user"');
    await fails(db.count(User), 'QueryError', /queryTimeout/);
    await lockWaiters(store, 'user', 0);
    await store.exec('rollback');
    expect(await db.count(User)).toBe(0);
  });

  test("cancels that race with the end of their statement hit no other client's", async () => {
    const store = await createStore('postgres');
    const [impatient, patient] = [await open(pooler.through(store.url)), await open(pooler.through(store.url))];
    for (let round = 0; round < 20; round++) {
      const signal = AbortSignal.timeout(5 + (round % 10));
      const raced = impatient.transaction(() => scalar(impatient, 'select pg_sleep(0.008)'), { signal });
      const settled = raced.catch((error) => expect(error).toBe(signal.reason));
      expect(await scalar(patient, "select 'done', pg_sleep(0.01)")).toBe('done');
      await settled;
    }
  });

  test('a call takes one round trip, as on a direct connection', async () => {
    const store = await createStore('postgres');
    for (const url of [store.url, pooler.through(store.url)]) {
      const relay = await relayTo(url);
      const db = await open(relay.url, { pool: 1 });
      relay.roundTrips = 0;
      const { id } = await db.insert(User, { name: url });
      await db.find(User, id);
      await db.find(User, id);
      await scalar(db, 'select 1');
      expect(relay.roundTrips).toBe(4);
      await db.close();
    }
  });
});

test('pool_mode in the URL says whether the session is shared', async () => {
  const store = await createStore('postgres');
  await fails(scalar(await open(`${store.url}&pool_mode=transaction`), 'set work_mem = 99'), 'QueryError', /pooler/);
  const own = await open(`${store.url}&pool_mode=session`, { pool: 1 });
  await scalar(own, 'set work_mem = 99');
  expect(await scalar(own, 'show work_mem')).toBe('99kB');
});
