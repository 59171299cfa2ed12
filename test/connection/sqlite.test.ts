import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type Sqlite from 'better-sqlite3';
import { build } from 'esbuild';
import { connect, type Database, oneOf, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { locate } from '../../src/engine/sqlite/location.js';
import { BLOG, names, User } from '../support/blog.js';
import { collect, createStore, fails, SERVER_URL, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode } from '../support/processes.js';
import { ROOT } from '../support/root.js';

const firstValue = async (db: Database, text: string) =>
  Object.values((await sql.raw<object>(text).execute(db.kysely())).rows[0]!)[0];
const users = (count: number) => Array.from({ length: count }, (_, at) => ({ name: `user ${at}` }));

test.each(['pglite:data', 'mysql:', 'libsql:app.db', 'MariaDB:app', 'mysql+pymysql:app', 'postgres:app', 'jdbc:h2:a'])(
  'the URL %s of another database is refused, and makes no file',
  async (url) => {
    await fails(connect(url, { entities: BLOG }), 'ConnectionError', /starts with [\w+]+: is not supported/);
    expect(existsSync(url)).toBe(false);
  },
);

test.each(['C:\\data\\app.db', 'c:/data/app.db', 'd:app.db', 'backup-12:30.db', 'test:1.db', './pglite:data', 'mysql'])(
  '%s is the name of a file',
  (path) => expect(locate(path).file).toBe(resolve(path)),
);

test("'check' leaves a file that is not in WAL mode as it is, unless asked", async () => {
  const store = await createStore('sqlite');
  await (await store.connect(BLOG, { pragmas: { journal_mode: 'delete' } })).close();
  const before = readFileSync(store.url);
  const db = await store.connect(BLOG, { migrate: 'check' });
  expect([await db.count(User), await collect(db.stream(User))]).toEqual([0, []]);
  await db.close();
  expect(readFileSync(store.url).equals(before)).toBe(true);
  await store.connect(BLOG, { migrate: 'check', pragmas: { journal_mode: 'wal' } });
  expect(await store.rows('pragma journal_mode')).toEqual([['wal']]);
});

test('pragmas that lay out a new file take effect, and those that write do not hold up new readers', async () => {
  const store = await createStore('sqlite');
  const pragmas = { auto_vacuum: 'full', page_size: 8192, user_version: 7, application_id: 9 };
  const db = await store.connect(BLOG, { pragmas, busyTimeout: 200 });
  expect(
    await store.rows('select * from pragma_auto_vacuum, pragma_page_size, pragma_user_version, pragma_journal_mode'),
  ).toEqual([[1, 8192, 7, 'wal']]);
  await db.transaction(async () => {
    await db.insert(User, { name: 'a' });
    expect(await db.outsideTransaction(() => collect(db.stream(User)))).toEqual([]);
  });
});

test('the log shrinks again after a loop that streams and updates', async () => {
  const store = await createStore('sqlite');
  const db = await store.connect(BLOG, { pragmas: { synchronous: 'off' }, log: undefined });
  await db.insertMany(User, users(2500));
  const logSize = () => statSync(`${store.url}-wal`).size;
  let largest = 0;
  for await (const user of db.stream(User)) {
    await db.update(user, { age: 1 });
    largest = Math.max(largest, logSize());
  }
  expect([largest > 8e6, logSize()]).toEqual([true, 0]);
});

test('a nested transaction works in the stream of a read-only one, past the first batch', async () => {
  const db = await (await createStore('sqlite')).connect(BLOG);
  await db.insertMany(User, users(1200));
  let found = 0;
  const readEach = async () => {
    for await (const { id } of db.stream(User)) {
      found += await db.transaction(() => db.count(User, { id }));
    }
  };
  await db.transaction(readEach, { readOnly: true });
  expect(found).toBe(1200);
});

test.each([
  [2, '1.5', '1.50'],
  [2, '2', '2.00'],
  [2, '01.50', '1.50'],
  [2, '+1.50', '1.50'],
  [2, '1.5e1', '15.00'],
  [2, '.50', '0.50'],
  [2, '-0.00', '0.00'],
  [2, '1.500', '1.50'],
  [0, '3.0', '3'],
  [undefined, 'A0EEBC99-9c0b-4ef8-bb6d-6BB9BD380A11', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
])("with scale %s, %s from raw SQL in mirrorm's own column is found as %s", async (scale, stored, value) => {
  const store = await createStore('sqlite');
  const Item = entity('item', { value: scale === undefined ? 'uuid' : { type: 'decimal', scale } });
  await store.connect([Item]);
  await store.exec(`insert into item (value) values ('${stored}')`);
  const db = await store.connect([Item]);
  expect(await db.findAll(Item, { where: { value } })).toEqual([{ id: 1, value }]);
  expect(await db.count(Item, { value: oneOf([value]) })).toBe(1);
});

test("decimals and uuids in mirrorm's own spelling are compared as stored, so an index serves", async () => {
  const store = await createStore('sqlite');
  const Item = entity('item', {
    price: { type: 'decimal', scale: 2 },
    whole: { type: 'decimal', scale: 0 },
    tag: { type: 'uuid', index: true },
  });
  const db = await store.connect([Item]);
  const rows = ['0', '-0.5', '10.25', '-100'].map((price) => ({ price, whole: '-10', tag: crypto.randomUUID() }));
  await db.insertMany(Item, rows);
  const [statement] = await store.statementsOf(async () => expect(await db.count(Item, rows[1])).toBe(1));
  expect(statement).not.toContain('mirrorm_');
});

test('onConnect gets every handle before its first use, and may be async', async () => {
  const store = await createStore('sqlite');
  const handles: Sqlite.Database[] = [];
  const onConnect = async (handle: Sqlite.Database) => {
    await sleep(1);
    handles.push(handle.function('twice', { deterministic: true }, (n) => 2 * Number(n)).defaultSafeIntegers());
  };
  const Item = entity('item', { n: 'integer' });
  const db = await store.connect([Item], { onConnect });
  await sql`create view doubled as select id, twice(n) as n from item`.execute(db.kysely());
  expect(await db.insert(Item, { n: 2 })).toEqual({ id: 1, n: 2 });
  const Doubled = entity('doubled', { n: 'integer' });
  const viewer = await store.connect([Doubled], { onConnect, migrate: 'off' });
  expect(await collect(viewer.stream(Doubled))).toEqual([{ id: 1, n: 4 }]);
  expect(await db.transaction(() => firstValue(db, 'select twice(3)'), { readOnly: true })).toBe(6);
  await Promise.all([db.close(), viewer.close()]);
  expect(handles.filter((handle) => handle.open)).toEqual([]);
});

test('a failing onConnect is a ConnectionError, and its handle is closed', async () => {
  let seen: Sqlite.Database | undefined;
  const onConnect = (handle: Sqlite.Database) => {
    seen = handle;
    throw new Error('no such extension');
  };
  await fails(connect(':memory:', { entities: BLOG, onConnect }), 'ConnectionError', /onConnect.*no such extension/);
  expect(seen?.open).toBe(false);
});

test('queryTimeout cuts the wait for a lock', async () => {
  const store = await createStore('sqlite');
  const [holder, db] = [
    await store.connect(BLOG),
    await store.connect(BLOG, { busyTimeout: 600_000, queryTimeout: 20 }),
  ];
  await holder.transaction(() => fails(db.insert(User, { name: 'a' }), 'BusyError'));
});

test("the manual's backup holds the committed rows of a live database", async () => {
  const db = await (await createStore('sqlite')).connect(BLOG);
  await db.insert(User, { name: 'a' });
  const file = join(scratchFolder(), 'backup.db');
  await sql`vacuum into ${file}`.execute(db.kysely());
  await using backup = await connect(file, { entities: BLOG, migrate: 'check' });
  expect(names(await backup.findAll(User))).toEqual(['a']);
});

test('a bundle loads the driver only for a SQLite URL, so one for PostgreSQL runs without it', async () => {
  const folder = scratchFolder();
  const contents = `import { connect } from './dist/index.js';
    const open = (url) => connect(url, { entities: [], migrate: 'off' }).then((db) => db.close().then(() => db.engine));
    console.log(await open(process.argv[2]), await open(':memory:').catch((error) => error.message));`;
  await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['better-sqlite3'],
    banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
    outfile: join(folder, 'app.mjs'),
  });
  const { stdout, stderr } = await runNode(['app.mjs', SERVER_URL], { cwd: folder, env: { NODE_PATH: '' } });
  expect(stdout, stderr).toMatch(/^postgres cannot load better-sqlite3/);
});

test('a table whose index needs a function from onConnect can be rebuilt', async () => {
  const store = await createStore('sqlite');
  const onConnect = (handle: Sqlite.Database) =>
    handle.function('twice', { deterministic: true }, (n) => 2 * Number(n));
  const first = await store.connect([entity('item', { n: 'integer', note: 'integer' })], { onConnect });
  await sql`create index doubled on item (twice(n))`.execute(first.kysely());
  const second = await store.connect([entity('item', { n: 'integer', note: 'text' })], { onConnect });
  expect(second.startup.steps).not.toEqual([]);
  expect(await store.schema()).toContainEqual(expect.stringContaining('twice(n)'));
});
