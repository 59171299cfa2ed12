import { connect, increment, sql } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { eachEngine, fails, failure } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Item = entity('item', { big: 'integer', n: 'integer' });
const UNREADABLE = 'insert into item (big, n) values (9007199254740993, 0)';

type Db = Awaited<ReturnType<typeof connect>>;
const WRITES = {
  update: (db: Db) => db.update(Item, 1, { n: 5 }),
  increment: (db: Db) => db.update(Item, 1, { n: increment(5) }),
  upsert: (db: Db) => db.upsert(Item, { id: 1, big: 0, n: 0 }, { on: ['id'], update: { n: increment(5) } }),
};

eachEngine((engine) => {
  async function open() {
    const store = await engine.store();
    const db = await store.connect([Item]);
    await store.exec(UNREADABLE);
    return { db, stored: async () => Number((await store.rows('select n from item'))[0]![0]) };
  }

  test.each(Object.entries(WRITES))('the error of a lone %s tells whether it took effect', async (_, write) => {
    const { db, stored } = await open();
    const committed = engine.name === 'postgres';
    const error = await failure(write(db));
    expect(error).toMatchObject({ name: 'DecodeError', column: 'big', committed });
    expect([error.message.includes('was committed'), await stored()]).toEqual([committed, committed ? 5 : 0]);
  });

  test.each(Object.entries(WRITES))('the error of an %s undoes it with its transaction', async (_, write) => {
    const { db, stored } = await open();
    await fails(
      db.transaction(() => write(db)),
      'DecodeError',
    );
    await db.transaction(() =>
      fails(
        db.transaction(() => write(db)),
        'DecodeError',
      ),
    );
    expect(await stored()).toBe(0);
  });

  test.each(Object.entries(WRITES))('a transaction that catches the error of an %s goes on', async (_, write) => {
    const { db, stored } = await open();
    await db.transaction(async () => {
      expect(await failure(write(db))).toMatchObject({ name: 'DecodeError', committed: false });
      await db.updateMany(Item, { id: 1 }, { n: 7 });
    });
    expect(await stored()).toBe(7);
  });

  test('a transaction goes on after a read that cannot be decoded', async () => {
    const { db, stored } = await open();
    await db.transaction(async () => {
      await fails(db.find(Item, 1), 'DecodeError');
      await db.updateMany(Item, { id: 1 }, { n: 5 });
    });
    expect(await stored()).toBe(5);
  });
});

test.each(Object.entries(WRITES))('sqlite: in memory, an %s whose row cannot be read is undone', async (_, write) => {
  const db = await connect(':memory:', { entities: [Item] });
  onTestFinished(() => db.close());
  await sql.raw(UNREADABLE).execute(db.kysely());
  await fails(write(db), 'DecodeError');
  expect(await db.count(Item, { n: 0 })).toBe(1);
});
