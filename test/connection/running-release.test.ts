import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, type EntityDefinition, gt, increment, oneOf, or, some, sql } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { BLOG, Post, Tag, User } from '../support/blog.js';
import { collect, createStore, fails } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

type Columns = EntityDefinition['columns'];

const Other = entity('other', { note: 'text' });
const price = (scale: number) => ({ value: { type: 'decimal', scale, unique: true } }) as const;

describe.each(['wal', 'delete'])('sqlite in journal mode %s, while a later release migrates', (journal_mode) => {
  const options = { pragmas: { journal_mode, synchronous: 'off' } };

  /** A running release with one row, whose statements are all prepared. */
  async function running(columns: Columns, value: unknown) {
    const store = await createStore('sqlite');
    const Item = entity('item', columns);
    const db = await store.connect([Item, Other], options);
    await db.insert(Item, { value });
    const reads = [
      () => db.find(Item, 1),
      () => db.findAll(Item, { where: { value } }),
      () => db.findAll(Item, { orderBy: { value: 'asc' } }),
      () => db.count(Item, { value }),
      () => collect(db.stream(Item)),
      () => db.transaction(() => db.find(Item, 1), { readOnly: true }),
      () => db.query(Item, 'select * from item'),
    ];
    for (const read of [...reads, ...reads]) {
      await read();
    }
    const migrate = (next: Columns) => store.connect([entity('item', next), Other], options);
    return { store, db, Item, reads, migrate };
  }

  test.each<[string, Columns, unknown, Columns, RegExp]>([
    ['an integer becomes text', { value: 'integer' }, 2, { value: 'text' }, /item\.value changed from INTEGER to TEXT/],
    [
      'a date changes its format',
      { value: { type: 'datetime', format: 'unix' } },
      new Date(86_400_000),
      { value: { type: 'datetime', format: 'unixms' } },
      /changed from DATETIME_UNIX_INTEGER to DATETIME_UNIXMS_INTEGER/,
    ],
    ['a scale narrows', price(2), '1.50', price(1), /changed from DECIMAL_2_TEXT to DECIMAL_1_TEXT/],
    ['a column is renamed', { value: 'text' }, 'a', { title: { type: 'text', renamedFrom: 'value' } }, /renamed/],
    [
      'a renamed column leaves its name to another',
      { value: 'text' },
      'a',
      { title: { type: 'text', renamedFrom: 'value' }, value: { type: 'text', default: 'b' } },
      /another column took its name/,
    ],
  ])('%s: calls on that entity fail, and others work', async (_, columns, value, next, reason) => {
    const { store, db, Item, reads, migrate } = await running(columns, value);
    await migrate(next);
    const before = await store.dump();
    const writes = [
      () => db.insert(Item, { value }),
      () => db.insertMany(Item, [{ value }, { value }]),
      () => db.update(Item, 1, { value }),
      () => db.deleteMany(Item, { value }),
      () => db.transaction(() => db.insert(Item, { value })),
    ];
    for (const call of [...reads, ...writes]) {
      expect((await fails(call, 'MigrationError', reason)).message).toMatch(/^cannot use Item: .* Restart it/);
    }
    expect(await store.dump()).toEqual(before);
    await db.transaction(() => db.insert(Other, { note: 'a' }));
    expect([await db.count(Other), (await collect(db.stream(Other))).length]).toEqual([1, 1]);
  });

  test('a write is refused when it is the first call to meet the change, also after a wait for the lock', async () => {
    const { store, db, Item, migrate } = await running({ value: 'integer' }, 1);
    const other = await store.connect([Item], options);
    await migrate({ value: 'text' });
    await fails(db.insert(Item, { value: 2 }), 'MigrationError');
    const blocker = await store.connect([Other], { ...options, migrate: 'off' });
    const blocking = blocker.transaction(() => sleep(20));
    await sleep(1);
    await Promise.all([fails(other.insert(Item, { value: 2 }), 'MigrationError'), blocking]);
    expect(await store.rows('select value from item')).toEqual([['1']]);
  });

  test.each<[string, (db: Database, Item: Loose) => Promise<unknown>]>([
    ['insert', (db, Item) => db.insert(Item, { value: 2 })],
    ['update', (db, Item) => db.updateMany(Item, or({ id: 1 }, { value: 9 }), { value: increment(1) })],
    ['delete', (db, Item) => db.deleteMany(Item, { id: gt(1) })],
    ['find', (db, Item) => db.find(Item, 1)],
  ])('a prepared %s runs once after a harmless change, and not at all after another', async (_, call) => {
    const [changed, steady] = [await running({ value: 'integer' }, 1), await running({ value: 'integer' }, 1)];
    for (let round = 0; round < 4; round++) {
      await changed.store.exec(round === 2 ? 'create index by_value on item (value)' : 'select 1');
      expect(await call(changed.db, changed.Item)).toEqual(await call(steady.db, steady.Item));
    }
    await steady.db.insert(steady.Item, { value: 5 });
    await changed.db.insert(changed.Item, { value: 5 });
    await changed.migrate({ value: 'text' });
    await fails(call(changed.db, changed.Item), 'MigrationError');
    const rows = 'select id, cast(value as integer) from item';
    expect(await changed.store.rows(rows)).toEqual(await steady.store.rows(rows));
  });

  test('a lone write that a trigger fails halfway keeps nothing', async () => {
    const { store, db, Item } = await running({ value: 'integer' }, 1);
    await store.exec(
      "create trigger refuse after insert on item when new.value = 9 begin select raise(fail, 'no'); end",
    );
    await db.insert(Item, { value: 2 });
    await db.insert(Item, { value: 3 });
    await fails(db.insert(Item, { value: 9 }), 'QueryError');
    expect(await db.count(Item)).toBe(3);
  });

  test('an added column, an index and a real in place of an integer change nothing', async () => {
    const { db, Item, reads, migrate } = await running({ value: 'integer' }, 2);
    const before = await Promise.all(reads.map((read) => read()));
    await migrate({ value: { type: 'real', index: true }, more: { type: 'text', nullable: true } });
    expect(await Promise.all(reads.map((read) => read()))).toEqual(before);
    await db.insert(Item, { value: 3 });
    expect(await db.count(Item, { value: gt(2) })).toBe(1);
  });

  test.each(['read', 'write', 'bulk write', 'stream', 'transaction', 'concurrent'])(
    'a wider scale is followed, when a %s call meets it first',
    async (first) => {
      const { store, db, Item, migrate } = await running(price(2), '1.5');
      await migrate(price(3));
      const where = { value: '1.5' };
      const duplicate = (write: Promise<unknown>) => fails(write, 'UniqueViolationError');
      const calls: Record<string, () => Promise<unknown>> = {
        read: async () => expect(await db.findAll(Item, { where })).toEqual([{ id: 1, value: '1.50' }]),
        write: () => duplicate(db.insert(Item, where)),
        'bulk write': () => duplicate(db.insertMany(Item, [{ value: '7' }, where])),
        stream: async () => expect(await collect(db.stream(Item, { where }))).toHaveLength(1),
        transaction: async () => expect(await db.transaction(() => db.count(Item, { value: oneOf(['1.5']) }))).toBe(1),
        concurrent: () => Promise.all([calls['bulk write']!(), calls['bulk write']!(), calls.write!(), calls.read!()]),
      };
      for (const call of [calls[first]!, ...Object.values(calls)]) {
        await call();
      }
      await db.update(Item, 1, { value: increment('1') });
      await db.insert(Item, { value: '3' });
      expect(await store.rows('select value from item order by id')).toEqual([['2.500'], ['3.000']]);
    },
  );

  test('calls work again once the change is undone', async () => {
    const { store, db, Item } = await running({ value: 'text' }, 'a');
    await store.exec('alter table item rename value to title; alter table item add value TEXT');
    await fails(db.find(Item, 1), 'MigrationError', /another column took its name/);
    await store.exec('alter table item drop value; alter table item rename title to value');
    expect(await db.find(Item, 1)).toEqual({ id: 1, value: 'a' });
  });
});

test('sqlite: a renamed table is not mistaken for the one that takes its name', async () => {
  const store = await createStore('sqlite');
  const Item = entity('item', { value: 'text' });
  const db = await store.connect([Item]);
  await db.insert(Item, { value: 'a' });
  await store.connect([
    entity('archive', { value: 'text' }, { renamedFrom: 'item' }),
    entity('item', { value: 'text' }),
  ]);
  await fails(db.count(Item), 'MigrationError', /table item was renamed/);
});

test('sqlite: a conversion shows in a STRICT table, whose declared types stay the same', async () => {
  const store = await createStore('sqlite');
  await store.exec('create table item (id integer primary key) strict');
  const release = (format: 'unix' | 'unixms') => entity('item', { at: { type: 'datetime', format, nullable: true } });
  const Item = release('unix');
  const db = await store.connect([Item]);
  await db.insert(Item, { at: new Date(1000) });
  await store.connect([release('unixms')]);
  await fails(db.find(Item, 1), 'MigrationError', /DATETIME_UNIXMS/);
});

test('sqlite: includes and filters that reach a changed table fail, and those that do not go on', async () => {
  const store = await createStore('sqlite');
  const db = await store.connect(BLOG);
  await db.insert(User, { name: 'a' });
  await store.exec('alter table post drop likes; alter table post add likes TEXT');
  await fails(db.findAll(User, { include: { posts: true } }), 'MigrationError', /cannot use Post/);
  await fails(db.count(User, { posts: some({ likes: 1 }) }), 'MigrationError', /cannot use Post/);
  await fails(db.count(Post), 'MigrationError');
  expect([(await db.findAll(User, { include: { mentor: true } })).length, await db.count(Tag)]).toEqual([1, 0]);
});

test('sqlite: a snapshot from before a migration goes on, unless it would miss a decimal', async () => {
  const store = await createStore('sqlite');
  const [Item, Counter] = [entity('item', price(2)), entity('counter', { value: 'integer' })];
  const db = await store.connect([Item, Counter]);
  await Promise.all([db.insert(Item, { value: '1.5' }), db.insert(Counter, { value: 2 })]);
  const readAcross = async () => {
    await store.connect([entity('item', price(3)), entity('counter', { value: 'text' })]);
    await db.outsideTransaction(() => fails(db.count(Counter), 'MigrationError'));
    expect(await db.findAll(Counter, { where: { value: 2 } })).toEqual([{ id: 1, value: 2 }]);
    return db.count(Item, { value: '1.5' });
  };
  const error = await fails(db.transaction(readAcross, { readOnly: true }), 'TransactionError', /Run it again/);
  expect(error.retryable).toBe(true);
});

test('sqlite: the guard sees raw DDL of the process itself, and outlasts the loss of temporary tables', async () => {
  const store = await createStore('sqlite');
  const Item = entity('item', { value: 'integer' });
  const db = await store.connect([Item]);
  const run = (text: string) => sql.raw(text).execute(db.kysely());
  const retyped = ['drop table item', 'create table item (id INTEGER primary key, value TEXT)'];
  await fails(
    db.transaction(async () => {
      await Promise.all(retyped.map(run));
      await db.count(Item);
    }),
    'MigrationError',
  );
  await run('pragma temp_store = memory');
  expect([await db.count(Item), await db.count(Item), await db.count(Item)]).toEqual([0, 0, 0]);
  await store.exec(retyped.join(';'));
  await fails(db.count(Item), 'MigrationError');
});

test('sqlite: an entity whose view is broken does not take the others along', async () => {
  const store = await createStore('sqlite');
  await store.connect([Other]);
  await store.exec('create table source (id, value); create view item as select * from source');
  const Item = entity('item', { value: 'text' });
  const running = await store.connect([Item, Other], { migrate: 'off' });
  await store.exec('drop table source');
  await fails(running.count(Item), 'MigrationError', /dropped/);
  const started = await store.connect([Item, Other], { migrate: 'off' });
  expect([await running.count(Other), await started.count(Other)]).toEqual([0, 0]);
});
