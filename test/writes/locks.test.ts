import { type Auto, BeforeUpdate, Column, Entity, increment, ManyToOne, PrimaryKey, type Ref, sql } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { BLOG, Post, Tag, User } from '../support/blog.js';
import { createStore, eachEngine } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Label = entity('label', { name: { type: 'text', unique: true }, uses: { type: 'integer', default: 0 } });

/** Each caller goes on once both have come. */
function meeting() {
  let open: () => void;
  const bothCame = new Promise<void>((resolve) => (open = resolve));
  let callers = 0;
  return () => {
    if (++callers === 2) {
      open();
    }
    return bothCame;
  };
}

eachEngine((engine) => {
  test('a row with nothing to set is not written, and uses up no key', async () => {
    const store = await engine.store();
    const db = await store.connect([...BLOG, Label]);
    await db.insert(Label, { name: 'a' });
    await db.insert(User, { name: 'ann' });
    await db.link(await db.insert(Post, { title: 'a', authorId: 1 }), 'tags', await db.insert(Tag, { name: 't' }));
    const statements = await store.statementsOf(async () => {
      await db.upsert(Label, [{ name: 'a', uses: 5 }], { on: 'name', update: [] });
      await db.upsert(Label, { name: 'a' }, { on: 'name' });
      await db.upsert(Label, { name: 'a' }, { on: 'name', update: {} });
      await db.upsert(Post, { id: 1, title: 'b', authorId: 1 }, { on: 'id', update: ['id'] });
      await db.link(Post, 1, 'tags', 't');
      await db.setLinks(Post, 1, 'tags', ['t']);
    });
    expect(statements.filter((sql) => /^(insert|update|delete)/.test(sql))).toEqual([]);
    expect((await db.insert(Label, { name: 'b' })).id).toBe(2);
  });
});

describe('postgres', () => {
  test('transactions that upsert the same rows with nothing to set do not wait for each other', async () => {
    const db = await (await createStore('postgres')).connect([Label]);
    await db.insertMany(Label, [{ name: 'a' }, { name: 'b' }]);
    const halfway = meeting();
    const upsertBoth = (first: string, second: string) =>
      db.transaction(async () => {
        await db.upsert(Label, { name: first }, { on: 'name', update: [] });
        await halfway();
        return (await db.upsert(Label, { name: second }, { on: 'name', update: [] })).id;
      });
    expect(await Promise.all([upsertBoth('a', 'b'), upsertBoth('b', 'a')])).toEqual([2, 1]);
  });

  test('transactions that each add a child and then upsert its parent do not deadlock', async () => {
    const store = await createStore('postgres');
    const db = await store.connect([Label]);
    await store.exec('create table child (label bigint references label)');
    await db.insert(Label, { name: 'a' });
    for (const data of [{ name: 'a', uses: 1 }, { name: 'a' }]) {
      const halfway = meeting();
      const addChild = () =>
        db.transaction(async () => {
          await sql`insert into child values (1)`.execute(db.kysely());
          await halfway();
          return db.upsert(Label, { id: 1, ...data }, { on: 'id' });
        });
      expect(await Promise.all([addChild(), addChild()])).toEqual(Array(2).fill({ id: 1, name: 'a', uses: 1 }));
    }
    const rows = [
      { id: 1, name: 'A', uses: 2 },
      { id: 2, name: 'b', uses: 3 },
    ];
    expect(await db.transaction(() => db.upsert(Label, rows, { on: 'id' }))).toEqual(rows);
  });

  test('bulk writes of the same rows in opposite orders both succeed', async () => {
    const db = await (await createStore('postgres')).connect([Label]);
    const bothWays = async (prefix: string, write: (rows: object[]) => Promise<{ name: string }[]>) => {
      const rows = Array.from({ length: 1000 }, (_, at) => ({ name: prefix + at }));
      const both = meeting();
      const results = await Promise.all(
        [rows, [...rows].reverse()].map((list) => db.transaction(() => both().then(() => write(list)))),
      );
      return results.flat().length;
    };
    const count = (rows: object[]) => db.upsert(Label, rows, { on: 'name', update: { uses: increment(1) } });
    expect([await bothWays('a', count), await bothWays('a', count)]).toEqual([2000, 2000]);
    expect(await db.count(Label, { uses: 3 })).toBe(1000);
    expect(await bothWays('b', (rows) => db.upsert(Label, rows, { on: 'name', update: [] }))).toBe(2000);
    expect(await bothWays('c', (rows) => db.insertMany(Label, rows, { onConflict: 'ignore' }))).toBe(1000);
  });

  test('two transactions each insert a child, then update its parent, which has a hook', async () => {
    @Entity()
    class Thread {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('integer') replies!: number;
      @BeforeUpdate() check() {}
    }
    @Entity()
    class Reply {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('integer') threadId!: number;
      @ManyToOne(() => Thread, 'threadId') thread?: Ref<Thread>;
    }
    const db = await (await createStore('postgres')).connect([Thread, Reply]);
    await db.insert(Thread, { replies: 0 });
    const bothInserted = meeting();
    const reply = () =>
      db.transaction(async () => {
        await db.insert(Reply, { threadId: 1 });
        await bothInserted();
        await db.update(Thread, 1, { replies: increment(1) });
      });
    await Promise.all([reply(), reply()]);
    expect(await db.find(Thread, 1)).toMatchObject({ replies: 2 });
  });
});
