import { describe, expect, test } from 'vitest';
import { createStore, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const text = { type: 'text', nullable: true } as const;

describe.each([true, false])('postgres: a running process, with prepare: %s', (prepare) => {
  async function running() {
    const store = await createStore('postgres');
    const Item = entity('item', { a: text });
    const db = await store.connect([Item], { prepare, pool: 1 });
    await db.insert(Item, { a: 'first' });
    await db.findAll(Item);
    return { store, db, Item };
  }

  test('refuses a column that took the name of a renamed one', async () => {
    const { store, db, Item } = await running();
    await store.connect([entity('item', { b: { ...text, renamedFrom: 'a' } })]);
    await store.connect([entity('item', { b: text, a: text })]);
    await fails(db.findAll(Item), 'QueryError', 'another took its name');
    await fails(db.update(Item, 1, { a: 'second' }), 'QueryError', 'another took its name');
    expect(await store.rows('select b, a from item')).toEqual([['first', null]]);
  });

  test('refuses a table that took the name of a renamed one', async () => {
    const { store, db, Item } = await running();
    await store.connect([entity('thing', { a: text }, { renamedFrom: 'item' })]);
    await store.connect([entity('thing', { a: text }), entity('item', { a: text })]);
    await fails(db.findAll(Item), 'QueryError', 'another took its name');
  });

  test('goes on after a column or the table is swapped for a copy by hand', async () => {
    const { store, db, Item } = await running();
    await store.exec(
      'alter table item add b text; update item set b = a; alter table item rename a to old; alter table item rename b to a',
    );
    expect(await db.findAll(Item)).toEqual([{ id: 1, a: 'first' }]);
    await store.exec('alter table item drop old');
    expect(await db.findAll(Item)).toEqual([{ id: 1, a: 'first' }]);
    await store.exec('create table copy as select * from item; drop table item; alter table copy rename to item');
    expect(await db.findAll(Item)).toEqual([{ id: 1, a: 'first' }]);
  });
});
