import { randomUUID } from 'node:crypto';
import { AfterInsert, type Auto, Column, connect, type Database, Entity, PrimaryKey } from 'mirrorm';
import { describe, expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const Item = entity('item', { name: { type: 'text', unique: true }, stock: { type: 'integer', default: 0 } });
const HUGE = Number.MAX_SAFE_INTEGER;

eachEngine((engine) => {
  test('generated keys continue after supplied ones, near or far, also within one call', async () => {
    const db = await engine.open([Item]);
    const idOfNext = async () => (await db.insert(Item, { name: randomUUID() })).id;
    await db.insert(Item, { id: 1, name: 'first' });
    expect(await idOfNext()).toBe(2);
    await db.upsert(Item, { id: 50, name: 'near' }, { on: 'id' });
    expect(await idOfNext()).toBe(51);
    await db.transaction(() => db.insert(Item, { id: 1e6, name: 'far' }));
    expect(await idOfNext()).toBe(1e6 + 1);
    for (const id of [1e6 + 2, 2e6]) {
      const rows = await db.insertMany(Item, [{ name: `a${id}` }, { id, name: `b${id}` }, { name: `c${id}` }]);
      expect([...rows.map((row) => row.id), await idOfNext()]).toEqual([id + 1, id, id + 2, id + 3]);
    }
    await db.insertMany(Item, [{ id: 3e6, name: 'new' }], { onConflict: 'ignore' });
    expect(await idOfNext()).toBe(3e6 + 1);
  });

  test('a key that was not stored does not move the counter', async () => {
    const db = await engine.open([Item]);
    const taken = await db.insert(Item, { name: 'taken' });
    await fails(db.insert(Item, { id: HUGE, name: 'taken' }), 'UniqueViolationError');
    await fails(db.upsert(Item, { id: HUGE, name: 'taken' }, { on: 'id' }), 'UniqueViolationError');
    await fails(db.insertMany(Item, [{ id: 1e9, name: 'new' }, { name: 'taken' }]), 'UniqueViolationError');
    await fails(db.insertMany(Item, [{ id: HUGE, name: 'new' }, { name: 'next' }]), 'QueryError', 'no keys are left');
    await db.upsert(Item, { id: HUGE, name: 'taken' }, { on: 'name', update: [] });
    await db.upsert(Item, { id: HUGE, name: 'taken', stock: 1 }, { on: 'name' });
    await db.insertMany(Item, [{ id: HUGE, name: 'taken' }], { onConflict: 'ignore' });
    expect((await db.insert(Item, { name: 'after' })).id).toBeLessThan(taken.id + 10);
  });

  test('a hook after the insert may add rows to the table, or refuse the key', async () => {
    @Entity()
    class Entry {
      @PrimaryKey('integer') id!: Auto<number>;
      @Column('text') kind!: string;
      @AfterInsert() async follow(db: Database) {
        if (this.kind === 'refused') {
          throw new Error('refused');
        }
        if (this.kind === 'first') {
          await db.insert(Entry, { kind: 'follower' });
        }
      }
    }
    const db = await engine.open([Entry]);
    await db.insert(Entry, { id: 1, kind: 'first' });
    await fails(db.insert(Entry, { id: HUGE, kind: 'refused' }), 'Error', 'refused');
    expect((await db.insert(Entry, { kind: 'last' })).id).toBe(3);
  });
});

describe('postgres', () => {
  test('a restarted counter does not go back', async () => {
    const store = await createStore('postgres');
    const db = await store.connect([Item]);
    await db.insert(Item, { name: 'a' });
    await store.exec('alter table item alter id restart with 1000');
    await db.upsert(Item, { id: 1, name: 'b' }, { on: 'id' });
    await db.insert(Item, { id: 5, name: 'c' });
    expect((await db.insert(Item, { name: 'd' })).id).toBe(1000);
  });

  test('concurrent supplied keys leave the counter past the highest, and no transaction waits for another', async () => {
    const db = await (await createStore('postgres')).connect([Item]);
    const ids = Array.from({ length: 40 }, (_, at) => (((at * 17) % 40) + 1) * 5000);
    await db.transaction(async () => {
      await db.insert(Item, { id: 2000, name: 'held' });
      await db.outsideTransaction(() => Promise.all(ids.map((id) => db.insert(Item, { id, name: `${id}` }))));
    });
    expect((await db.insert(Item, { name: 'next' })).id).toBe(200_001);
  });

  test.each(['bigserial', 'bigint generated always as identity'])(
    'rights on the table are enough for %s',
    async (key) => {
      const store = await createStore('postgres');
      const role = `role_${randomUUID().replaceAll('-', '')}`;
      const url = new URL(store.url);
      await store.exec(`create table item (id ${key} primary key, name text not null unique, stock bigint not null);
      insert into item (name, stock) values ('a', 0);
      create role ${role} login password 'secret'; grant usage on schema ${url.searchParams.get('schema')} to ${role};
      grant select, insert, update on item to ${role}`);
      Object.assign(url, { username: role, password: 'secret' });
      const db = await connect(url.href, { entities: [Item], migrate: 'off' });
      try {
        expect(await db.upsert(Item, { id: 1, name: 'b' }, { on: 'id' })).toMatchObject({ id: 1, name: 'b' });
        expect(await db.upsert(Item, [{ id: 1, name: 'c' }], { on: 'id', update: [] })).toMatchObject([{ name: 'b' }]);
      } finally {
        await db.close();
        await store.exec(`drop owned by ${role}; drop role ${role}`);
      }
    },
  );
});
