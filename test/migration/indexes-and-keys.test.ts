import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';
import { project } from '../support/project.js';

const COLUMNS = { email: 'text', at: 'integer' } as const;
const indexed = (...indexes: object[]) => entity('item', COLUMNS, { indexes: indexes as never });
const LOWER = { properties: [{ expression: 'lower(email)' }], unique: true };
const NEWEST = { properties: ['email', { at: 'desc' }] };

eachEngine((engine) => {
  test('descending and expression indexes are checked against the rows, made once, and dropped again', async () => {
    const store = await engine.store();
    await store.connect([indexed({ properties: ['email', 'at'] })]);
    await store.exec("insert into item (email, at) values ('A', 1), ('a', 2), ('b', 3)");
    const New = indexed(LOWER, NEWEST);
    expect(await store.refusal([New])).toMatch(
      /on item\.lower\(email\): 2 of 3 rows share their value with another \(id 1, 2\)/,
    );
    await store.exec('delete from item where id = 2');
    const db = await store.connect([New]);
    expect(db.startup.steps.map(({ description }) => description.split(' ')[0])).toEqual(['drop', 'add', 'add']);
    expect((await store.schema()).join('\n')).toMatch(/"?email"?, "?at"? DESC\)/);
    await fails(db.insert(New, { email: 'B', at: 4 }), 'UniqueViolationError');
    expect((await db.planMigration()).steps).toEqual([]);

    const Converted = entity(
      'item',
      { email: { type: 'text', length: 9 }, at: 'text' },
      { indexes: [LOWER, NEWEST] as never },
    );
    const converted = await store.connect([Converted]);
    await fails(converted.insert(Converted, { email: 'B', at: '4' }), 'UniqueViolationError');
    await store.connect([indexed()]);
    expect((await store.schema()).filter((line) => /INDEX/.test(line) && !/pkey/.test(line))).toEqual([]);
  });

  test('such indexes that others made are adopted, through a rename too', async () => {
    const store = await engine.store();
    await store.exec(`create table item (id integer primary key, email text not null, at integer not null);
      create unique index one on item (LOWER( email )); create index two on item (email, at desc);
      create index three on item (at) where at > 0 and email <> 'at'`);
    const partial = (at: string) => ({ properties: [at], where: `${at} > 0 and email <> 'at'` });
    expect((await store.connect([indexed(LOWER, NEWEST, partial('at'))])).startup.steps).toEqual([]);
    const columns = { email: 'text', time: { type: 'integer', renamedFrom: 'at' } } as const;
    const Renamed = entity('thing', columns, { renamedFrom: 'item', indexes: [LOWER, partial('time')] as never });
    const { steps } = (await store.connect([Renamed])).startup;
    expect(steps.map(({ description }) => description)).toEqual([
      'rename table item to thing',
      'rename column thing.at to time',
    ]);
    expect((await store.connect([Renamed])).startup.steps).toEqual([]);
  });

  function related(options: object): [Loose, Loose] {
    const Parent = entity('parent', { code: { type: 'text', primary: true } });
    const relations = { parent: { kind: 'manyToOne', target: () => Parent, key: 'code', ...options } } as const;
    return [Parent, entity('child', { code: 'text' }, { relations })];
  }

  test('onUpdate and deferrable take effect on a table with rows, and go again', async () => {
    const store = await engine.store();
    await store.connect(related({}));
    await store.exec("insert into parent values ('a'); insert into child (code) values ('a')");
    const [Parent, Child] = related({ onUpdate: 'cascade', deferrable: true });
    const db = await store.connect([Parent, Child]);
    await db.update(Parent, 'a', { code: 'b' });
    await db.transaction(async () => {
      await db.insert(Child, { code: 'c' });
      await db.insert(Parent, { code: 'c' });
    });
    await fails(
      db.transaction(() => db.insert(Child, { code: 'none' })),
      'ForeignKeyViolationError',
    );
    expect([await store.rows('select code from child order by id'), (await db.planMigration()).steps]).toEqual([
      [['b'], ['c']],
      [],
    ]);
    await store.connect(related({ onDelete: 'cascade' }));
    expect((await store.schema()).join()).not.toMatch(/ON UPDATE|DEFERR/);
  });

  test('a key that others made serves unless the relation states something else', async () => {
    const store = await engine.store();
    await store.exec(`create table parent (code text primary key); create table child (id integer primary key,
      code text not null references parent on update cascade deferrable initially deferred)`);
    for (const options of [{}, { onUpdate: 'cascade', deferrable: true }]) {
      expect((await store.connect(related({ index: false, ...options }))).startup.steps).toEqual([]);
    }
    expect(await store.refusal(related({ onUpdate: 'restrict', deferrable: false }))).toMatch(
      /has onUpdate 'cascade' and deferrable true/,
    );
  });

  test('they go up and down in files, and into a baseline', async () => {
    const { store, release, ok } = await project(engine.name);
    release(COLUMNS, { indexes: [LOWER] });
    await ok('migrate', 'apply');
    release(COLUMNS, { indexes: [NEWEST] });
    await ok('migrate', 'generate', 'next');
    const fresh = await engine.store();
    await ok('migrate', 'up', '--url', fresh.url);
    await ok('migrate', 'check', '--url', fresh.url);
    await ok('migrate', 'down', '--url', fresh.url);
    const indexes = async (of: typeof store) => (await of.schema()).filter((line) => line.includes('INDEX'));
    expect(await indexes(fresh)).toEqual(await indexes(store));
  });
});

test('an index method is used on PostgreSQL, and ignored by SQLite', async () => {
  const Item = entity('item', { data: 'json' }, { indexes: [{ properties: ['data'], using: 'gin' }] });
  for (const name of ['sqlite', 'postgres'] as const) {
    const store = await createStore(name);
    const db = await store.connect([Item]);
    expect([/USING gin/.test((await store.schema()).join()), (await db.planMigration()).steps]).toEqual([
      name === 'postgres',
      [],
    ]);
  }
});

test.each([
  'email collate "POSIX"',
  'lower(email) COLLATE pg_catalog."POSIX"',
  'email collate "C"',
  'email::text',
  `email || 'x' collate "POSIX"`,
])('postgres: an index on %s is made once', async (expression) => {
  const store = await createStore('postgres');
  const Item = indexed({ properties: [{ expression }] }, { properties: ['email'] });
  const db = await store.connect([Item]);
  expect((await store.schema()).filter((line) => /INDEX.*email/.test(line))).toHaveLength(2);
  expect((await db.planMigration()).steps).toEqual([]);
  const shorter = { ...COLUMNS, email: { type: 'text', length: 30 } } as const;
  await store.connect([entity('item', shorter, { indexes: [{ properties: [{ expression }] }] as never })]);
  await store.connect([indexed()]);
  expect((await store.schema()).filter((line) => /INDEX.*email/.test(line))).toEqual([]);
});

test.each(['email', 'lower(email)'])(
  'postgres: only an index on %s with the stated collation is adopted',
  async (part) => {
    const store = await createStore('postgres');
    await store.exec(`create table item (id serial primary key, email text not null, at integer not null);
    create index plain on item (${part})`);
    const db = await store.connect([indexed({ properties: [{ expression: `${part} collate "POSIX"` }] })], {
      migrate: 'off',
    });
    expect((await db.planMigration()).steps).toHaveLength(1);
    await store.exec(`create index collated on item (${part} collate "POSIX")`);
    expect((await db.planMigration()).steps).toEqual([]);
  },
);

test('postgres: the way down gives a dropped index its collations back', async () => {
  const { store, release, ok } = await project('postgres');
  const properties = [{ expression: 'email collate "POSIX"' }, { expression: 'lower(email) collate "POSIX"' }];
  release(COLUMNS, { indexes: [{ properties }] });
  await ok('migrate', 'generate', 'first');
  await ok('migrate', 'up');
  release(COLUMNS, {});
  await ok('migrate', 'generate', 'next');
  await ok('migrate', 'up');
  await ok('migrate', 'down');
  expect((await store.schema()).join()).toContain('(email COLLATE "POSIX", lower(email) COLLATE "POSIX")');
});
