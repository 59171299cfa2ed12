import { at, includes, includesAny, not, oneOf, parse, schemaOf, serialize, validate } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const UUID = '0190a3c2-0000-7000-8000-00000000000a';
const SAMPLES = {
  text: ['b c', '', 'NULL', 'say "x", {y} \\ \n 😀'],
  integer: [-1, 2 ** 40],
  real: [0.1, 1e300],
  bigint: [2n ** 62n, -3n],
  decimal: ['19.90', '-0.50'],
  boolean: [true, false],
  datetime: [new Date('2026-01-02T03:04:05.678Z'), new Date('1999-01-01Z')],
  date: ['2026-01-02', '1999-12-31'],
  uuid: [UUID, UUID.replace(/a$/, 'b')],
};
const columns = Object.fromEntries(
  Object.keys(SAMPLES).map((type) => [
    type,
    { type, array: true, nullable: true, scale: type === 'decimal' ? 2 : undefined },
  ]),
);
const Lists = entity('lists', columns as never);
const mapSamples = (change: (items: unknown[]) => unknown) =>
  Object.fromEntries(Object.entries(SAMPLES).map(([type, items]) => [type, change(items)]));
const ids = (rows: { id: number }[]) => rows.map((row) => row.id);

eachEngine((engine) => {
  test('an array of each type is stored, read and searched', async () => {
    const db = await engine.open([Lists]);
    const rows = await db.insertMany(Lists, [
      mapSamples((items) => [...items]),
      mapSamples((items) => [items[1]]),
      mapSamples(() => []),
      {},
    ]);
    expect(await db.findAll(Lists, { orderBy: { id: 'asc' } })).toEqual(rows);
    for (const [type, items] of Object.entries(SAMPLES)) {
      const found = async (test: unknown) =>
        ids(await db.findAll(Lists, { where: { [type]: test }, orderBy: { id: 'asc' } }));
      const tests = [
        items,
        [],
        null,
        includes(...items),
        includesAny(...items),
        not(includes(items[0])),
        oneOf([items, []]),
      ];
      expect(await Promise.all(tests.map(found)), type).toEqual([[1], [3], [4], [1], [1, 2], [2, 3, 4], [1, 3]]);
    }
    expect(await db.count(Lists, { text: at('0', 'b c') })).toBe(1);
    rows[0].integer.push(7);
    await db.update(rows[0]);
    expect(await db.findAll(Lists, { where: { id: 1 } })).toEqual([{ ...SAMPLES, id: 1, integer: [-1, 2 ** 40, 7] }]);
  });

  test('each item is held to its type, length and enum', async () => {
    const Post = entity('post', {
      tags: { type: 'text', array: true, length: 3, default: ['a"'] },
      moods: { type: 'text', array: true, enum: ['sad', 'ok'], default: [] },
    });
    const store = await engine.store();
    const db = await store.connect([Post]);
    await fails(db.insert(Post, { tags: ['a', 'long'] }), 'ValidationError', 'position 1 that must be at most 3');
    await fails(db.insert(Post, { tags: [null] }), 'ValidationError', 'must be a string');
    await fails(db.insert(Post, { tags: 'a' }), 'ValidationError', 'must be an array');
    await fails(db.insert(Post, { moods: ['glad'] }), 'ValidationError', 'one of sad, ok');
    await fails(db.count(Post, { moods: includes('glad') }), 'QueryError', 'one of sad, ok');
    await store.exec('insert into post default values');
    expect(await db.findAll(Post)).toEqual([{ id: 1, tags: ['a"'], moods: [] }]);
    expect((await store.connect([Post])).startup.steps).toEqual([]);
  });
});

test('postgres: existing arrays keep their bounds and microseconds, and odd ones are errors', async () => {
  const store = await createStore('postgres');
  await store.exec(`create type mood as enum ('sad', 'ok');
    create table item (id serial primary key, tags varchar(9)[], times timestamp[], moods mood[], sizes real[]);
    insert into item values (1, '[0:1]={a,"b c"}', '{"2026-01-02 03:04:05.678901"}', '{ok,sad}', '{0.1}')`);
  const array = { array: true, nullable: true };
  const Item = entity('item', {
    tags: { type: 'text', ...array },
    times: { type: 'datetime', ...array },
    moods: { type: 'text', enum: ['sad', 'ok'], ...array },
    sizes: { type: 'real', ...array },
  });
  const db = await store.connect([Item], { migrate: 'check' });
  const [row] = await db.findAll(Item);
  expect(row).toEqual({ id: 1, tags: ['a', 'b c'], times: [SAMPLES.datetime[0]], moods: ['ok', 'sad'], sizes: [0.1] });
  const { times, moods, sizes } = row;
  expect(await db.count(Item, { tags: includes('b c'), times: includes(times[0]), moods: oneOf([moods]), sizes })).toBe(
    1,
  );
  const before = await store.rows('select * from item');
  await db.update(row);
  expect(await store.rows('select * from item')).toEqual(before);
  await fails(db.update(row, { sizes: [0.123456789012] }), 'ValidationError', 'would round');

  await store.exec("update item set tags = '{a,NULL}'");
  await fails(db.findAll(Item), 'DecodeError', 'position 1 that holds NULL');
  await store.exec("update item set tags = '{{a},{b}}'");
  await fails(db.findAll(Item), 'DecodeError', 'one dimension');
});

test.each(['{"x":1}', '{"x":"y"}', '[1]', '[["a"]]', '"a"'])(
  'sqlite: the JSON %s is no array of text',
  async (json) => {
    const store = await createStore('sqlite');
    const Item = entity('item', { tags: { type: 'text', array: true } });
    const db = await store.connect([Item]);
    await store.exec(`insert into item (tags) values ('${json}')`);
    await fails(db.findAll(Item), 'DecodeError', 'item.tags');
  },
);

test('arrays pass through serialize, parse, validate and JSON Schema', () => {
  const row = Object.assign(new (Lists as new () => object)(), SAMPLES);
  const json = JSON.parse(JSON.stringify(serialize(row)));
  expect(JSON.parse(JSON.stringify(row))).toEqual(json);
  expect(parse(Lists, json)).toMatchObject(SAMPLES);
  expect(parse(Lists, { integer: ['1', '2'], boolean: 'yes' }, { coerce: true })).toMatchObject({
    integer: [1, 2],
    boolean: [true],
  });
  expect(validate(Object.assign(row, { uuid: ['x'] }))).toMatchObject([{ path: 'uuid', rule: 'type' }]);
  const schema = schemaOf(Lists)['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
  expect(JSON.stringify(schema)).toContain('"items":{"type":"string","format":"date-time"}');
});

test('postgres: a number that the items of an array cannot hold matches nothing', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table lists (id int primary key, small int2[] not null, usual int4[] not null, floats real[] not null);
    insert into lists values (1, '{5}', '{5}', '{5}')`);
  const whole = { type: 'integer', array: true } as const;
  const Lists = entity('lists', { small: whole, usual: whole, floats: { type: 'real', array: true } });
  const db = await store.connect([Lists]);
  for (const [property, far] of Object.entries({ small: 2 ** 15, usual: 2 ** 31, floats: 1e300 })) {
    const tests = [includesAny(5, far), includesAny(far), includes(5, far), not(includes(far))];
    expect(await Promise.all(tests.map((each) => db.count(Lists, { [property]: each })))).toEqual([1, 0, 0, 1]);
  }
});
