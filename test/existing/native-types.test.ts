import { gt, oneOf } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const TYPES = `create type mood as enum ('sad', 'ok', 'glad'); create domain feeling as mood;
  create domain deep_feeling as feeling; create type pair as (a int, b text);`;

/** Each list is in the order of its type, which is not that of its text. */
const ORDERED = {
  mood: ['sad', 'ok', 'glad'],
  deep_feeling: ['sad', 'ok', 'glad'],
  interval: ['23:00:00', '3 days', '10 days'],
  money: ['$9.00', '$10.00', '$1,000.00'],
  timetz: ['12:00:00+09', '05:00:00+00', '01:00:00-08'],
  inet: ['9.0.0.1/32', '10.0.0.1/32', '100.0.0.1/32'],
  cidr: ['9.0.0.0/8', '10.0.0.0/8', '100.0.0.0/8'],
  citext: ['a', 'B', 'c'],
  int4range: ['[2,3)', '[10,11)', '[100,101)'],
};

const OTHERS = {
  'character(5)': ['a', 'b', 'c'],
  tsvector: ["'a'", "'b'", "'c':1"],
  hstore: ['"a"=>"1"', '"b"=>"1"', '"c"=>"1"'],
  json: ['1', '[1]', '{"a": 1}'],
  xml: ['<a/>', '<b/>', '<c/>'],
  point: ['(1,2)', '(1,3)', '(1,4)'],
  box: ['(1,1),(0,0)', '(2,2),(1,1)', '(3,3),(2,2)'],
  pair: ['(1,a)', '(1,b)', '(2,)'],
  'text[]': ['{a,"b c"}', '{b}', '{c}'],
  'point[]': ['{"(1,2)"}', '{"(1,3)"}', '{"(1,4)"}'],
};

test('postgres: a type that is mapped as text compares, sorts and pages as the database does', async () => {
  const samples = Object.entries({ ...ORDERED, ...OTHERS });
  const store = await createStore('postgres');
  const rowOf = (at: number) => `(${samples.map(([, values]) => `$$${values[at]}$$`)})`;
  await store.exec(`create extension citext; create extension hstore; ${TYPES} create table item (${samples.map(([type], at) => `c${at} ${type}`)}, id serial primary key);
    insert into item values ${[2, 0, 1].map(rowOf)}`);
  const Item = entity('item', Object.fromEntries(samples.map((_, at) => [`c${at}`, { type: 'text', nullable: true }])));
  const db = await store.connect([Item], { migrate: 'off' });

  for (const [at, [type, values]] of samples.entries()) {
    const name = `c${at}`;
    const orderBy = { [name]: 'asc' } as const;
    const valuesOf = (rows: Record<string, unknown>[]) => rows.map((row) => row[name]);
    const found = async (test: unknown) => valuesOf(await db.findAll(Item, { where: { [name]: test }, orderBy }));
    expect([await found(values[1]), await found(oneOf(values)), await found(gt(values[0]!))], type).toEqual([
      [values[1]],
      values,
      values.slice(1),
    ]);
    const first = await db.page(Item, { orderBy, limit: 1 });
    const rest = await db.page(Item, { orderBy, limit: 2, after: first.next });
    expect(valuesOf([...first.items, ...rest.items]), type).toEqual(values);
    expect(await db.aggregate(Item, { min: name, max: name }), type).toEqual({
      min: { [name]: values[0] },
      max: { [name]: values[2] },
    });
    const groups = await db.aggregate(Item, { groupBy: name, having: { max: { [name]: gt(values[0]!) } } } as never);
    expect(valuesOf(groups as never), type).toEqual(values.slice(1));
  }

  const before = await store.dump();
  for (const row of await db.findAll(Item)) {
    await db.update(row);
  }
  expect(await store.dump()).toEqual(before);
});

test('postgres: an index on a native type serves its ranges and its order', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table item (id serial primary key, host inet not null); create index on item (host, id);
    insert into item (host) select '10.0.0.0'::inet + n from generate_series(1, 5000) n; analyze item`);
  const Item = entity('item', { host: 'text' });
  const db = await store.connect([Item]);
  const [sql] = await store.statementsOf(() =>
    db.findAll(Item, { where: { host: gt('10.0.9.0') }, orderBy: { host: 'asc' }, limit: 5 }),
  );
  const plan = await store.rows(`explain ${sql!.replace('$1', "'10.0.9.0'").replace('$2', '5')}`);
  expect(plan.join()).toMatch(/Index Cond: \(host >/);
  expect(plan.join()).not.toContain('Sort');
});

test('postgres: a composite key may hold an enum and a real, and an unscaled number keeps its digits', async () => {
  const store = await createStore('postgres');
  await store.exec(`${TYPES} create table kind (mood mood, size real, price numeric not null, primary key (mood, size));
    create table item (id serial primary key, mood mood not null, size real not null, foreign key (mood, size) references kind);
    insert into kind values ('ok', 0.1, 1.5); insert into item values (1, 'ok', 0.1)`);
  const Kind = entity('kind', {
    mood: { type: 'text', primary: true },
    size: { type: 'real', primary: true },
    price: { type: 'decimal', scale: 2 },
  });
  const kind = { kind: 'manyToOne', target: () => Kind, key: ['mood', 'size'], index: false } as const;
  const Item = entity('item', { mood: 'text', size: 'real' }, { relations: { kind } });
  const db = await store.connect([Kind, Item], { migrate: 'check' });
  const [item] = await db.findAll(Item, { include: { kind: true } } as never);
  await db.update(item.kind);
  expect([item.kind.price, await store.rows('select price from kind')]).toEqual(['1.50', [['1.5']]]);
});

eachEngine((engine) => {
  test("JSON's own null in a required column is read, found and kept", async () => {
    const Item = entity('item', { data: 'json' });
    const store = await engine.store();
    const db = await store.connect([Item]);
    await store.exec("insert into item (data) values ('null'), ('1')");
    const [empty, full] = await db.findAll(Item, { orderBy: { id: 'asc' } });
    expect(await db.findAll(Item, { where: { data: null } })).toEqual([{ id: 1, data: null }]);
    await db.update(empty);
    await db.update(empty, { ...empty });
    await fails(db.update(Object.assign(full, { data: null })), 'NotNullViolationError');
    await fails(db.insert(Item, { data: null }), 'ValidationError', 'is required');
    expect(await store.rows('select data from item order by id')).toEqual([['null'], ['1']]);
  });
});
