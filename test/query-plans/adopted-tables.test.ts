import type Sqlite from 'better-sqlite3';
import { between, gt, lt, ne, oneOf } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, fails, type Store } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { openExplained } from './plans.js';

const COLUMNS = {
  total: { type: 'decimal', scale: 2 },
  price: { type: 'decimal', scale: 2 },
  paid: 'boolean',
  sent: 'boolean',
  at: 'datetime',
  stamp: 'datetime',
} as const;

const SCHEMA = `create table sale (id integer primary key, total numeric(10, 2) not null, price text not null,
    paid boolean not null, sent bool not null, at datetime not null, stamp datetime not null);
  ${Object.keys(COLUMNS)
    .map((name) => `create index by_${name} on sale (${name});`)
    .join(' ')}
  with recursive n (n) as (select 1 union all select n + 1 from n where n < 300)
  insert into sale select n, n / 4.0, n || '.50', iif(n = 7, 't', 'f'), n = 7, datetime(n * 60, 'unixepoch'),
    datetime(n * 60, 'unixepoch') || '.000123' from n`;

/** `scans` gives the searches for odd values that have run since it was last called, and that read a whole column. */
async function adopt(helperIndexes = false) {
  const explained = await openExplained('sqlite', []);
  const searches: string[] = [];
  await explained.store.exec(SCHEMA);
  const Sale = entity('sale', COLUMNS, { helperIndexes });
  const db = await explained.connect({}, [Sale]);
  const statement = Object.getPrototypeOf(explained.handle().prepare('select 1')) as Sqlite.Statement;
  const watch = async (work: () => Promise<unknown>) => {
    const { get } = statement;
    const original = Object.getOwnPropertyDescriptor(statement, 'get')!;
    Object.defineProperty(statement, 'get', {
      ...original,
      value(this: Sqlite.Statement, ...values: unknown[]) {
        searches.push(this.source);
        return get.apply(this, values);
      },
    });
    await work().finally(() => Object.defineProperty(statement, 'get', original));
    return searches.splice(0).filter((sql) => /^select 1 from "sale" where typeof/.test(sql)).length;
  };
  return { ...explained, db, Sale, scansOf: watch };
}

const helpers = async (store: Store) =>
  (await store.rows("select name from sqlite_schema where name glob 'mirrorm_o*' order by 1")).map(([name]) =>
    (name as string).slice('mirrorm_'.length, -'_12345678'.length),
  );

const minute = (n: number) => new Date(n * 60_000);

test("an adopted table's own indexes serve filters, orders and pages in the spelling that it has", async () => {
  const { db, Sale, expectServed, store } = await adopt();
  const filters = [
    [{ total: '2.50' }, 1],
    [{ total: between('2.5', '3') }, 3],
    [{ total: oneOf(['2.5', '70']) }, 2],
    [{ paid: true }, 1],
    [{ paid: oneOf([true]) }, 1],
    [{ sent: true }, 1],
    ...['at', 'stamp'].flatMap((name) => [
      [{ [name]: minute(5) }, 1],
      [{ [name]: gt(minute(298)) }, 2],
      [{ [name]: oneOf([minute(5), minute(7)]) }, 2],
    ]),
  ] as [never, number][];
  for (const [where, count] of filters) {
    await expectServed(JSON.stringify(where), async () => expect(await db.count(Sale, where)).toBe(count));
  }
  for (const name of ['total', 'paid', 'at', 'stamp']) {
    for (const direction of ['asc', 'desc']) {
      const options = { orderBy: { [name]: direction }, limit: 3 } as { limit: number };
      await expectServed(`${name} ${direction}`, () => db.page(Sale, options), 'walk');
      const { next: after } = await db.page(Sale, { ...options, offset: 100 });
      await expectServed(`${name} ${direction} after`, () => db.page(Sale, { ...options, after }), 'seek');
    }
  }
  const ends = { min: ['total', 'stamp'], max: 'at' } as never;
  await expectServed('min and max', () => db.aggregate(Sale, ends));
  expect(await helpers(store)).toEqual([]);
});

test('a column is read whole only where that lets an index serve the call, and once until somebody writes', async () => {
  const { db, Sale, scansOf, store } = await adopt();
  for (const where of [{ paid: true }, { sent: true }, { total: lt('1') }, { id: 5, at: gt(minute(1)) }]) {
    expect(await scansOf(() => db.count(Sale, where as never)), JSON.stringify(where)).toBe(0);
  }
  const newest = () => db.findAll(Sale, { orderBy: { stamp: 'desc' }, limit: 3 });
  expect([await scansOf(newest), await scansOf(newest)]).toEqual([1, 0]);
  await store.exec('delete from sale where id = 1');
  expect(await scansOf(newest)).toBe(1);
});

test('with helperIndexes no column is read whole, and the indexes go with the option', async () => {
  const { db, Sale, scansOf, store, expectServed } = await adopt(true);
  const kinds = ['odd_sale_at', 'odd_sale_price', 'odd_sale_stamp', 'odd_sale_total', 'order_sale_price'];
  expect(await helpers(store)).toEqual(kinds);
  for (const name of Object.keys(COLUMNS)) {
    const first = () => db.findAll(Sale, { orderBy: { [name]: 'desc' }, limit: 3 });
    expect(await scansOf(() => expectServed(name, first, 'walk')), name).toBe(0);
  }
  await store.exec("update sale set stamp = '2001-01-01T00:00Z' where id = 9");
  expect(await db.findOne(Sale, { orderBy: { stamp: 'desc' } })).toMatchObject({ id: 9 });

  await store.connect([entity('other', {})]);
  expect(await helpers(store)).toEqual(kinds);
  await store.connect([entity('sale', COLUMNS)]);
  expect(await helpers(store)).toEqual([]);
});

test('a spelling that comes through a view or a cascade is found', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table day (at text primary key not null); insert into day values ('2001-01-01T00:00:00.000Z');
    create table visit (id integer primary key, at text not null references day on update cascade);
    create index by_time on visit (at); insert into visit (at) select at from day; create view seen as select * from visit`);
  const at = { type: 'datetime', format: 'iso' } as const;
  const Day = entity('day', { at: { type: 'text', primary: true } });
  const [Visit, Seen] = [entity('visit', { at }), entity('seen', { at })];
  const db = await store.connect([Day, Visit, Seen], { migrate: 'off' });
  const counts = (day: string) => Promise.all([Visit, Seen].map((Row) => db.count(Row, { at: new Date(day) })));
  expect(await counts('2001-01-01')).toEqual([1, 1]);
  await db.update(Day, '2001-01-01T00:00:00.000Z', { at: '2002-02-02 00:00:00' });
  expect(await counts('2002-02-02')).toEqual([1, 1]);
});

test('a partial index without NULLs serves a filter that leaves them out', async () => {
  const Task = entity(
    'task',
    { due: { type: 'integer', nullable: true } },
    { indexes: [{ properties: ['due'], where: 'due is not null' }] },
  );
  const { db, expectServed } = await openExplained('sqlite', [Task]);
  const first = () => db.findAll(Task, { where: { due: ne(null) }, orderBy: { due: 'asc' }, limit: 3 });
  await expectServed('not null', first, 'walk');
});

test('a table that takes the name of one with helper indexes gets its own', async () => {
  const { store, Sale } = await adopt(true);
  const before = await helpers(store);
  await store.exec(`alter table sale rename to old_sale; ${SCHEMA.replaceAll('index by_', 'index now_by_')}`);
  await store.connect([Sale]);
  const owners = await store.rows("select distinct tbl_name from sqlite_schema where name glob 'mirrorm_o*'");
  expect([await helpers(store), owners]).toEqual([before, [['sale']]]);
});

test('text in a column of numbers is an error for a range, and is not passed over', async () => {
  const { db, Sale, store } = await adopt();
  await store.exec("update sale set total = '1,50' where id = 9");
  await fails(db.count(Sale, { total: lt('2') }), 'DecodeError', /sale\.total/);
  await fails(db.aggregate(Sale, { sum: 'total' } as never), 'DecodeError', /sale\.total/);
});

test("a cursor holds its keys in mirrorm's spelling, whatever that of the column is", async () => {
  const { db, Sale } = await adopt();
  const keysBy = async (name: string) => {
    const { next } = await db.page(Sale, { orderBy: { [name]: 'asc' }, limit: 1 });
    return JSON.parse(Buffer.from(next!.slice(12), 'base64url').toString())[0];
  };
  expect([await keysBy('total'), await keysBy('paid'), await keysBy('at')]).toEqual([
    's000025',
    'b0',
    's1970-01-01T00:01:00.000Z',
  ]);
});

test.each(['name', 'name collate binary'])(
  'pages follow the collation of a column with an index on %s',
  async (part) => {
    const { store, connect, sqlitePlan } = await openExplained('sqlite', []);
    await store.exec(`create table tag (id integer primary key, name text not null collate nocase);
    create index by_name on tag (${part}); insert into tag (name) values ('a'), ('A'), ('B'), ('c'), ('D')`);
    const Tag = entity('tag', { name: 'text' });
    const db = await connect({}, [Tag]);
    const options = { orderBy: { name: 'asc' }, limit: 1 } as const;
    const { next } = await db.page(Tag, options);
    const rest = () => db.page(Tag, { ...options, limit: 9, after: next });
    expect((await rest()).items.map(({ name }) => name)).toEqual(['A', 'B', 'c', 'D']);
    expect(/SEARCH \w+ USING .*INDEX by_name/.test(await sqlitePlan(rest))).toBe(part === 'name');
  },
);
