import { gt } from 'mirrorm';
import { expect, test } from 'vitest';
import { createStore } from '../support/engines.js';
import { entity } from '../support/entity.js';

const WHOLE = new Date('2026-01-02T03:04:05Z');
const FRACTION = new Date('2026-01-02T03:04:05.120Z');
const SPELLINGS = {
  iso: ['2026-01-02T03:04:05.000Z', '2026-01-02T03:04:05.120Z'],
  sql: ['2026-01-02 03:04:05', '2026-01-02 03:04:05.120'],
  sqlms: ['2026-01-02 03:04:05.000', '2026-01-02 03:04:05.120'],
  sqlmstz: ['2026-01-02 03:04:05.000 +00:00', '2026-01-02 03:04:05.120 +00:00'],
  sqlus: ['2026-01-02 03:04:05.000000', '2026-01-02 03:04:05.120000'],
  django: ['2026-01-02 03:04:05', '2026-01-02 03:04:05.120000'],
};
const date = { type: 'datetime', nullable: true } as const;

async function written(schema: string, entities: ReturnType<typeof entity>[]) {
  const store = await createStore('sqlite');
  await store.exec(schema);
  const db = await store.connect(entities);
  const Item = entities[0]!;
  await db.insertMany(Item, [
    { id: 101, at: WHOLE },
    { id: 102, at: FRACTION },
  ]);
  expect(await db.findAll(Item, { where: { id: gt(100), at: gt(WHOLE) } })).toMatchObject([{ at: FRACTION }]);
  expect((await store.connect(entities)).startup.steps).toEqual([]);
  return (await store.rows('select at from item where id > 100')).flat();
}

test.each(Object.entries(SPELLINGS))(
  'dates are written as %s where the entity or the rows say so',
  async (format, texts) => {
    expect(await written('', [entity('item', { at: { ...date, format: format as never } })])).toEqual(texts);
    const schema = `create table item (id integer primary key, at datetime); insert into item (at) values ('${texts.join("'), ('")}')`;
    expect(await written(schema, [entity('item', { at: date })])).toEqual(texts);
  },
);

test.each([
  ['its default', 'at datetime default current_timestamp, other datetime', '', 'sql'],
  [
    'another column',
    'at datetime, other datetime',
    `insert into item (other) values ('${SPELLINGS.sqlmstz[0]}')`,
    'sqlmstz',
  ],
  ['another table', 'at datetime, other datetime', `insert into log (at) values ('${SPELLINGS.sqlms[0]}')`, 'sqlms'],
  [
    'a fraction elsewhere',
    'at datetime, other datetime',
    "insert into item values (1, '2020-01-01 00:00:00', '2020-01-01 00:00:00.123456')",
    'django',
  ],
  ['nothing', 'at datetime, other datetime', '', 'iso'],
] as const)('the format of a column follows from %s', async (_, columns, rows, format) => {
  const schema = `create table item (id integer primary key, ${columns}); create table log (id integer primary key, at datetime); ${rows}`;
  expect(await written(schema, [entity('item', { at: date, other: date }), entity('log', { at: date })])).toEqual(
    SPELLINGS[format],
  );
});

test('a column is used by what it holds, whatever its declared type suggests', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table item (id integer primary key, note BLOB not null, data JSONB not null, raw JSONB not null,
      opens time not null, spot POINT not null);
    insert into item values (1, 'é', '{"a": 1}', '[1]', '09:30:00', x'00ff')`);
  const Item = entity('item', { note: 'text', data: 'json', raw: 'text', opens: 'text', spot: 'blob' });
  const db = await store.connect([Item], { migrate: 'check' });
  const values = { id: 1, note: 'é', data: { a: 1 }, raw: '[1]', opens: '09:30:00', spot: new Uint8Array([0, 255]) };
  const [row] = await db.findAll(Item, { where: values });
  expect(row).toEqual(values);
  expect([await db.count(Item, { opens: gt('09') }), await db.count(Item, { opens: gt('10') })]).toEqual([1, 0]);
  const before = await store.dump();
  await db.update(row);
  expect(await store.dump()).toEqual(before);
});

test.each([
  ['', "('t'), ('f'), (1)", ['t', 'f']],
  ['', "('False')", ['True', 'False']],
  ["default 'false'", '(null)', ['true', 'false']],
  ["default 'f'", '(0)', [1, 0]],
  ['', '(null)', [1, 0]],
])('a boolean column %s with the rows %s is written as %j, and filters find it', async (fill, rows, [yes, no]) => {
  const store = await createStore('sqlite');
  await store.exec(`create table item (id integer primary key, admin boolean ${fill}); create index admins on item (admin);
    insert into item (admin) values ${rows}`);
  const Item = entity('item', { admin: { type: 'boolean', nullable: true } });
  const db = await store.connect([Item], { migrate: 'check' });
  const before = await db.count(Item, { admin: true });
  await db.insertMany(
    Item,
    [true, false, false].map((admin, at) => ({ id: 101 + at, admin })),
  );
  await db.update(Item, 103, { admin: true });
  expect((await store.rows('select admin from item where id > 100 order by id')).flat()).toEqual([yes, no, yes]);
  expect(await db.count(Item, { admin: true })).toBe(before + 2);
});
