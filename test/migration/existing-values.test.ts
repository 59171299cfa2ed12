import { between, gt, gte, lt, lte, ne, oneOf } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

const ids = (rows: { id: number }[]) => rows.map((row) => row.id);

async function sqliteTable(declared: string, values: string[], column: object, migrate: 'auto' | 'off' = 'auto') {
  const store = await createStore('sqlite');
  await store.exec(
    `create table item (id integer primary key, value ${declared}); insert into item (value) values (${values.join('), (')})`,
  );
  const Item: Loose = entity('item', { value: { nullable: true, ...column } as never });
  const db = await store.connect([Item], { migrate });
  expect(db.startup.steps).toEqual([]);
  const found = async (value: unknown) => ids(await db.findAll(Item, { where: { value }, orderBy: { id: 'asc' } }));
  return {
    store,
    db,
    Item,
    found,
    read: async () => (await db.findAll(Item, { orderBy: { id: 'asc' } })).map((row) => row.value),
  };
}

test.each([undefined, 'sql', 'iso', 'unix'] as const)(
  'sqlite: dates in mixed spellings read, filter, sort and page as their instants (format %s)',
  async (format) => {
    const spellings = [
      "'2021-01-02 00:00:00'",
      "'2021-01-02T05:00:00+05:30'",
      "'2021-01-02'",
      "'2021-01-02 00:00:00.250999'",
      "'2021-01-01T23:00:00.000Z'",
      "'2021-01-01 19:00-0600'",
    ];
    const { db, Item, found, read } = await sqliteTable('datetime', spellings, { type: 'datetime', format });
    const midnight = new Date('2021-01-02Z');
    expect((await read()).map((date) => date - +midnight)).toEqual([0, -1_800_000, 0, 250, -3_600_000, 3_600_000]);
    expect([
      await found(midnight),
      await found(gt(midnight)),
      await found(lt(midnight)),
      await found(oneOf([new Date(+midnight + 250)])),
    ]).toEqual([[1, 3], [4, 6], [2, 5], [4]]);
    const first = await db.page(Item, { orderBy: { value: 'asc' }, limit: 3 });
    const second = await db.page(Item, { orderBy: { value: 'asc' }, limit: 3, after: first.next });
    expect(ids([...first.items, ...second.items])).toEqual([5, 2, 1, 3, 4, 6]);
    expect(await db.aggregate(Item, { max: 'value' })).toEqual({ max: { value: new Date(+midnight + 3_600_000) } });
  },
);

test('sqlite: a declared format is written and compared as stored, so an index serves', async () => {
  const { store, db, Item, found } = await sqliteTable('datetime', ["'2021-01-02 00:00:00'"], {
    type: 'datetime',
    format: 'sql',
  });
  await store.exec('create index item_value on item (value)');
  await db.insert(Item, { value: new Date('2021-01-03Z') });
  expect(await store.rows('select value from item where id = 2')).toEqual([['2021-01-03 00:00:00']]);
  expect(
    await store.statementsOf(async () =>
      expect(await found(between(new Date('2021-01-02Z'), new Date('2021-01-03Z')))).toEqual([1, 2]),
    ),
  ).toEqual([expect.not.stringContaining('mirrorm_')]);
});

test('sqlite: epoch numbers need their unit declared', async () => {
  const { read, found } = await sqliteTable('timestamp', ['1609545600'], { type: 'datetime' });
  await fails(read(), 'DecodeError', /\(id 1\): item\.value holds a number.*format: 'unix'/);
  await fails(found(gt(new Date(0))), 'DecodeError', /item\.value holds a number/);
  expect(await (await sqliteTable('integer', ['1609545600'], { type: 'datetime', format: 'unix' })).read()).toEqual([
    new Date('2021-01-02Z'),
  ]);
  expect(await (await sqliteTable('bigint', ['1609545600001'], { type: 'datetime', format: 'unixms' })).read()).toEqual(
    [new Date('2021-01-02T00:00:00.001Z')],
  );
});

test('sqlite: booleans and numbers in other spellings are read and found alike', async () => {
  const flags = await sqliteTable('boolean', ['1', "'t'", "'TRUE'", '0', "'f'", "'false'"], { type: 'boolean' });
  expect([await flags.read(), await flags.found(true), await flags.found(ne(true))]).toEqual([
    [true, true, true, false, false, false],
    [1, 2, 3],
    [4, 5, 6],
  ]);
  const numbers = await sqliteTable('', ["'12'", '12', '9.0'], { type: 'integer' });
  expect([await numbers.read(), await numbers.found(12), await numbers.found(lt(10))]).toEqual([
    [12, 12, 9],
    [1, 2],
    [3],
  ]);
});

test.each([
  ['integer', "'thirty'", 'integer'],
  ['integer', '1.5', 'integer'],
  ['real', "''", 'real'],
  ['boolean', '2', 'boolean'],
  ['boolean', "'maybe'", 'boolean'],
  ['datetime', "'2021-02-30 00:00:00'", 'datetime'],
  ['datetime', "'01/02/2021'", 'datetime'],
  ['date', "'2021-01-02 10:00:00'", 'date'],
  ['text', "x'00ff'", 'text'],
  ['text', "'{oops'", 'json'],
])('sqlite: %s holding %s is a DecodeError with table, column and key', async (declared, value, type) => {
  const { read } = await sqliteTable(declared, ['null', value], { type });
  expect(await fails(read(), 'DecodeError', /Item\.value \(id 2\): item\.value holds/)).toMatchObject({
    table: 'item',
    column: 'value',
    key: 2,
  });
});

test('sqlite: text in a numeric column is not counted, summed or sorted as if it were a number', async () => {
  const { db, Item } = await sqliteTable('integer', ['1', "'thirty'"], { type: 'integer' });
  await fails(db.count(Item, { value: gt(5) }), 'DecodeError', /item\.value/);
  await fails(db.aggregate(Item, { sum: 'value' }), 'DecodeError', /item\.value/);
});

test('sqlite: a floating-point column reads as decimals, and refuses what it would round', async () => {
  const { db, Item, read, found } = await sqliteTable('numeric(30, 2)', ['0.1 + 0.2', '2'], {
    type: 'decimal',
    scale: 2,
  });
  expect([await read(), await found('0.30')]).toEqual([['0.30', '2.00'], [1]]);
  await fails(
    db.insert(Item, { value: '12345678901234567.89' }),
    'ValidationError',
    /value must have at most 15 digits/,
  );
});

test('sqlite: a key that the table does not generate must be supplied', async () => {
  const store = await createStore('sqlite');
  await store.exec('create table item (id int primary key)');
  const Item = entity('item', {});
  const db = await store.connect([Item]);
  await fails(db.insert(Item, {}), 'ValidationError', /does not generate its key/);
  expect(await db.insert(Item, { id: 5 })).toEqual({ id: 5 });
});

eachEngine((engine) => {
  test('NULL under a required property is a DecodeError, and a refusal when migrating', async () => {
    const store = await engine.store();
    await store.exec('create table item (id integer primary key, name text); insert into item values (4, null)');
    const Item = entity('item', { name: 'text' });
    await fails(
      (await store.connect([Item], { migrate: 'off' })).findAll(Item),
      'DecodeError',
      /\(id 4\): item\.name holds NULL.*nullable: true/,
    );
    expect(await store.refusal([Item])).toMatch(/1 of 1 rows hold NULL \(id 4\)/);
  });
});

test('postgres: microseconds, zoneless timestamps, enums, json and narrow integers agree with the values read', async () => {
  const store = await createStore('postgres');
  await store.exec(`create type mood as enum ('z', 'a');
    create table item (id serial primary key, at timestamp not null, mood mood not null, doc json not null, name varchar(9) not null);
    insert into item (at, mood, doc, name) values ('2021-01-02 00:00:00.000900', 'z', '{"a": 1}', 'a'), ('2021-01-02 00:00:00.000100', 'a', '2', 'B'), ('2021-01-02 00:00:00.001', 'a', '3', 'c')`);
  const Item = entity('item', { at: 'datetime', mood: 'text', doc: 'json', name: 'text' });
  const db = await store.connect([Item]);
  const at = new Date('2021-01-02Z');
  const found = async (where: object, orderBy = {}) => ids(await db.findAll(Item, { where, orderBy, limit: 9 }));
  expect([db.startup.steps, await db.find(Item, 1)]).toEqual([[], { id: 1, at, mood: 'z', doc: { a: 1 }, name: 'a' }]);
  for (const test of [at, lte(at), oneOf([at])]) {
    expect(await found({ at: test })).toEqual([1, 2]);
  }
  expect([
    await found({ at: gt(at) }),
    await found({ at: gte(at) }),
    await found({ id: 2 ** 40 }),
    await found({ doc: { a: 1 }, mood: oneOf(['z']) }),
  ]).toEqual([[3], [1, 2, 3], [], [1]]);
  expect([await found({}, { name: 'asc' }), await found({}, { mood: 'asc' })]).toEqual([
    [2, 1, 3],
    [1, 2, 3],
  ]);
  const first = await db.page(Item, { orderBy: { at: 'asc' }, limit: 1 });
  expect(
    ids([...first.items, ...(await db.page(Item, { orderBy: { at: 'asc' }, limit: 5, after: first.next })).items]),
  ).toEqual([2, 1, 3]);
  expect(await db.aggregate(Item, { groupBy: 'at', count: true })).toEqual([
    { at, count: 2 },
    { at: new Date(+at + 1), count: 1 },
  ]);
  await db.insert(Item, { at, mood: 'a', doc: [], name: 'd' });
  expect(await store.rows('select at from item where id = 4')).toEqual([['2021-01-02 00:00:00']]);
});
