import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, gt, ne, oneOf, sql } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { collect, createStore, type Store, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { openExplained } from './plans.js';

const KEY = 'abcdef00-0000-4000-8000-00000000000';
const COLUMNS = {
  id: { type: 'uuid', primary: true },
  price: { type: 'decimal', precision: 10, scale: 2, index: true },
  at: { type: 'datetime', index: true },
  paid: 'boolean',
} as const;
const Sale = entity('sale', COLUMNS);
const SALES = [1, 2, 3].map((n) => ({ id: KEY + n, price: `${n * 4}.00`, at: new Date(n * 864e5), paid: n === 1 }));
const ODD_ROW = `insert into sale (id, price, at, paid) values ('${KEY.toUpperCase()}4', '1e1', '1970-01-03 12:00:00', 't')`;

type Database = Awaited<ReturnType<Store['connect']>>;

async function helpers(store: Store) {
  const rows = await store.rows("select name from sqlite_schema where name glob 'mirrorm_o*' order by 1");
  return rows.map(([name]) => (name as string).slice('mirrorm_'.length, -'_12345678'.length));
}

async function dropHelpers(store: Store) {
  for (const [name] of await store.rows("select name from sqlite_schema where name glob 'mirrorm_o*'")) {
    await store.exec(`drop index ${name}`);
  }
}

const ALL_HELPERS = ['odd_sale_at', 'odd_sale_id', 'odd_sale_price', 'order_sale_price'];

async function answers(db: Database) {
  const ends = (rows: { id: string }[]) => rows.map(({ id }) => id.at(-1)).join('');
  return [
    (await db.find(Sale, `${KEY}4`)) !== null,
    await db.count(Sale, { price: oneOf(['10', '4']) }),
    await db.count(Sale, { at: gt(new Date('1970-01-03T06:00Z')) }),
    await db.count(Sale, { paid: true }),
    ends(await db.findAll(Sale, { orderBy: { price: 'asc' } })),
    ends(await collect(db.stream(Sale, { orderBy: { at: 'desc' } }))),
    (await db.aggregate(Sale, { sum: 'price' } as never)) as unknown,
  ];
}

const WITHOUT_ODD = [false, 1, 1, 1, '123', '321', { sum: { price: '24.00' } }];
const WITH_ODD = [true, 2, 2, 2, '1243', '3421', { sum: { price: '34.00' } }];

test('a spelling that another program writes later is found, and the index serves again once it is gone', async () => {
  const { db, store, sqlitePlan } = await openExplained('sqlite', [Sale]);
  await db.insertMany(Sale, SALES);
  const byKey = () => sqlitePlan(() => db.find(Sale, `${KEY}1`));
  expect([await answers(db), await helpers(store)]).toEqual([WITHOUT_ODD, ALL_HELPERS]);
  expect(await byKey()).toMatch(/^SEARCH/);

  await store.exec(ODD_ROW);
  expect(await answers(db)).toEqual(WITH_ODD);
  expect(await db.deleteMany(Sale, { price: '10' })).toBe(1);
  expect(await answers(db)).toEqual(WITHOUT_ODD);
  expect(await byKey()).toMatch(/^SEARCH/);
});

test('the search for odd values reads only the helper index', async () => {
  const store = await createStore('sqlite');
  const searches: string[] = [];
  const onConnect = (handle: unknown) => {
    const driver = handle as { prepare(sql: string): unknown };
    const prepare = driver.prepare.bind(driver);
    driver.prepare = (text) => {
      searches.push(...(/^select 1 from "sale"/.test(text) ? [text] : []));
      return prepare(text);
    };
  };
  const db = await store.connect([Sale], { onConnect });
  await db.insertMany(Sale, SALES);
  await answers(db);
  expect(searches.length).toBeGreaterThan(2);
  expect(searches.filter((text) => !text.includes('indexed by "mirrorm_odd_'))).toEqual([]);
});

test('raw SQL and a rollback are followed too, in memory', async () => {
  const db = await connect(':memory:', { entities: [Sale] });
  onTestFinished(() => db.close());
  await db.insertMany(Sale, SALES);
  const undone = db.transaction(async () => {
    expect(await answers(db)).toEqual(WITHOUT_ODD);
    await sql.raw(ODD_ROW).execute(db.kysely());
    expect(await answers(db)).toEqual(WITH_ODD);
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow(/^undo$/);
  expect(await answers(db)).toEqual(WITHOUT_ODD);
});

test('an adopted table gets no helper index, and its answers follow every writer', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table sale (id text primary key not null, price text not null, at text not null, paid boolean not null);
    create index by_price on sale (price); create index by_time on sale (at)`);
  const db = await store.connect([Sale]);
  await db.insertMany(Sale, SALES);
  expect([await answers(db), await helpers(store)]).toEqual([WITHOUT_ODD, []]);
  await store.exec(ODD_ROW);
  const undone = db.transaction(async () => {
    await db.deleteMany(Sale, { at: new Date('1970-01-03T12:00Z') });
    expect(await answers(db)).toEqual(WITHOUT_ODD);
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow(/^undo$/);
  expect(await answers(db)).toEqual(WITH_ODD);
  await db.deleteMany(Sale, { price: '10' });
  await store.exec('update sale set paid = paid');
  expect(await answers(db)).toEqual(WITHOUT_ODD);
  await sql.raw(ODD_ROW).execute(db.kysely());
  expect(await answers(db)).toEqual(WITH_ODD);
});

test('an adopted uuid key is looked up in any letter case, with no scan', async () => {
  const { store, connect, sqlitePlan } = await openExplained('sqlite', []);
  const stored = [`${KEY}1`, `${KEY.toUpperCase()}2`, `aBcDeF${KEY.slice(6)}a`, `AbCdEf${KEY.slice(6)}B`];
  await store.exec(`create table device (id text primary key not null, head text, tail text);
    insert into device (id) values ${stored.map((id) => `('${id}')`)}`);
  const Device = entity('device', { id: COLUMNS.id });
  const db = await connect({}, [Device]);
  const keys = stored.map((id) => id.toLowerCase());
  for (const id of keys) {
    expect(await db.find(Device, id)).toEqual({ id });
  }
  expect(await db.find(Device, `${KEY}3`)).toBeNull();
  expect(await db.count(Device, { id: oneOf([...keys.slice(1), `${KEY}3`]) })).toBe(3);
  expect(await db.count(Device, { id: ne(keys[2]) })).toBe(3);
  for (const id of [keys[0], oneOf(keys)]) {
    expect(await sqlitePlan(() => db.count(Device, { id }))).not.toMatch(/SCAN (t0|mirrorm_stored)/);
  }
});

test('a spelling that a trigger of an adopted table writes is found', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table note (id integer primary key, body text, at text); create index by_time on note (at);
    create trigger stamp after insert on note begin update note set at = '2001-01-01 10:00:00' where id = new.id; end`);
  const Note = entity('note', { body: { type: 'text', nullable: true }, at: { type: 'datetime', nullable: true } });
  const db = await store.connect([Note]);
  const count = () => db.count(Note, { at: new Date('2001-01-01T10:00Z') });
  expect(await count()).toBe(0);
  await db.insert(Note, { body: 'a' });
  expect(await count()).toBe(1);
});

test('a file without helper indexes gives right answers and no drift, and gains them under auto only', async () => {
  const store = await createStore('sqlite');
  const running = await store.connect([Sale]);
  await running.insertMany(Sale, SALES);
  await answers(running);
  await dropHelpers(store);
  const readers = [running, await store.connect([Sale], { migrate: 'check' })];
  readers.push(await store.connect([Sale], { readonly: true }));
  for (const db of readers) {
    expect(await answers(db)).toEqual(WITHOUT_ODD);
  }
  await store.exec(ODD_ROW);
  for (const db of readers) {
    expect(await answers(db)).toEqual(WITH_ODD);
  }
  expect([await helpers(store), (await running.planMigration()).steps]).toEqual([[], []]);
  await store.connect([Sale]);
  expect(await helpers(store)).toEqual(ALL_HELPERS);
});

test('an earlier release makes no helper index', async () => {
  const store = await createStore('sqlite');
  await store.connect([Sale]);
  await store.connect([entity('sale', { ...COLUMNS, note: { type: 'text', nullable: true } })]);
  await dropHelpers(store);
  await store.connect([Sale]);
  expect(await helpers(store)).toEqual([]);
});

test('helper indexes follow a rename, a conversion and a drop, and stand in the way of none', async () => {
  const store = await createStore('sqlite');
  await (await store.connect([Sale])).insertMany(Sale, SALES);
  const { id, price, paid } = COLUMNS;
  const Changed = entity('sale', { id, paid, cost: { ...price, precision: 12, scale: 3, renamedFrom: 'price' } });
  const db = await store.connect([Changed], { migrate: 'off' });
  await db.migrate({ drop: ['sale.at'] });
  expect(await helpers(store)).toEqual(['odd_sale_cost', 'odd_sale_id', 'order_sale_cost']);
  expect(await db.findOne(Changed, { orderBy: { cost: 'desc' } })).toMatchObject({ cost: '12.000' });
});

test('a migration file may drop a column that has a helper index, and a start with files upgrades', async () => {
  const store = await createStore('sqlite');
  await store.connect([entity('sale', { ...COLUMNS, tax: { type: 'decimal', scale: 2 } })]);
  const files = scratchFolder();
  mkdirSync(join(files, 'sqlite'));
  writeFileSync(
    join(files, 'sqlite', '20240101000000_drop_tax.sql'),
    '-- mirrorm:up\nalter table sale drop column tax;\n',
  );
  await store.connect([Sale], { migrate: { files } });
  expect(await helpers(store)).toEqual(ALL_HELPERS);
  // This leaves the file as a mirrorm without helper indexes wrote it.
  await dropHelpers(store);
  await store.exec('drop table mirrorm_releases');
  await store.connect([Sale], { migrate: { files } });
  expect(await helpers(store)).toEqual(ALL_HELPERS);
});

const hasShell = spawnSync('sqlite3', ['--version']).status === 0;

test.runIf(hasShell)('the sqlite3 shell can write to the file, and finds its indexes sound', async () => {
  const store = await createStore('sqlite');
  const db = await store.connect([Sale]);
  await db.insertMany(Sale, [...SALES, { ...SALES[0], id: `${KEY}5`, price: '-10.50' }]);
  const script = `pragma trusted_schema = off; ${ODD_ROW}; delete from sale where price = '-10.50'; pragma integrity_check`;
  expect(spawnSync('sqlite3', [store.url, script], { encoding: 'utf8' })).toMatchObject({ stdout: 'ok\n', stderr: '' });
  expect([await answers(db), await store.rows('pragma integrity_check')]).toEqual([WITH_ODD, [['ok']]]);
});
