import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

const plpgsql = (name: string, body: string) =>
  `create function ${name}() returns trigger language plpgsql set search_path from current as $$ begin ${body} end $$;`;

test('postgres: a row that a trigger routes to a child table is inserted, and one that goes elsewhere is undone', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table item (id serial primary key, name text not null, size int not null default 7);
    create table child () inherits (item); create table elsewhere (name text);
    ${plpgsql(
      'route',
      `if new.name = 'stays' then return new;
      elsif new.name = 'strays' then insert into elsewhere values (new.name);
      else insert into child values (new.*); end if; return null;`,
    )}
    create trigger route before insert on item for each row execute function route()`);
  const Item = entity('item', { name: 'text', size: { type: 'integer', generated: 'byDefault' } });
  const db = await store.connect([Item]);
  const rows = [
    await db.insert(Item, { name: 'a' }),
    ...(await db.insertMany(Item, [{ name: 'stays' }, { name: 'b' }])),
  ];
  rows.push(await db.insert(Item, { id: 50, name: 'c' }));
  expect(rows.map(({ id, size }) => [id, size])).toEqual([
    [1, 7],
    [2, 7],
    [3, 7],
    [50, 7],
  ]);
  await fails(db.insert(Item, { name: 'strays' }), 'QueryError', 'kept a row');
  await fails(db.insert(Item, { id: 1, name: 'strays' }), 'QueryError', 'kept a row');
  expect(await db.findAll(Item, { orderBy: { id: 'asc' } })).toEqual(rows);
  expect(await store.rows('select * from elsewhere')).toEqual([]);
});

test('sqlite: a view with INSTEAD OF triggers is written like a table', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table base (id integer primary key, name text not null); create view item as select * from base;
    create trigger i instead of insert on item when new.name <> 'no' begin insert into base values (new.id, new.name); end;
    create trigger u instead of update on item begin update base set name = new.name where id = old.id; end;
    create trigger d instead of delete on item begin delete from base where id = old.id; end`);
  const Item = entity('item', { name: 'text' });
  const db = await store.connect([Item], { migrate: 'off' });
  const first = await db.insert(Item, { name: 'a' });
  const more = await db.insertMany(Item, [{ name: 'b' }, { id: 9, name: 'c' }]);
  expect([first, ...more].map((row) => row.id)).toEqual([1, 10, 9]);
  await fails(db.insert(Item, { name: 'no' }), 'QueryError', 'kept a row');
  await fails(db.insert(Item, { id: 77, name: 'no' }), 'QueryError', 'kept a row');
  await db.update(first, { name: 'z' });
  expect(await db.update(Item, 9, { name: 'y' })).toEqual({ id: 9, name: 'y' });
  expect(await db.updateMany(Item, { name: 'b' }, { name: 'x' })).toBe(1);
  await db.delete(Item, 9);
  await fails(db.delete(Item, 9), 'NotFoundError');
  expect(await store.rows('select * from base')).toEqual([
    [1, 'z'],
    [10, 'x'],
  ]);
});

eachEngine((engine) => {
  test('a column that an AFTER trigger fills comes back with its value', async () => {
    const store = await engine.store();
    const fill = "update item set slug = name || '-' || id where id = new.id;";
    await store.exec(
      engine.name === 'sqlite'
        ? `create table item (id integer primary key, name text not null, slug text);
          create trigger fill after insert on item begin ${fill} end`
        : `create table item (id serial primary key, name text not null, slug text); ${plpgsql('fill', `${fill} return null;`)}
          create trigger fill after insert on item for each row execute function fill()`,
    );
    const Item = entity('item', { name: 'text', slug: { type: 'text', nullable: true, generated: 'byDefault' } });
    const db = await store.connect([Item]);
    const rows = [await db.insert(Item, { name: 'a' }), ...(await db.insertMany(Item, [{ name: 'b' }, { name: 'c' }]))];
    expect(rows.map((row) => row.slug)).toEqual(['a-1', 'b-2', 'c-3']);
  });
});
