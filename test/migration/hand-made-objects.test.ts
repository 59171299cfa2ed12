import { expect, test } from 'vitest';
import { createStore, eachEngine, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';

eachEngine((engine) => {
  test('a database that already fits is adopted without DDL on its tables', async () => {
    const store = await engine.store();
    await store.exec(`
      create table maker (id integer primary key, name varchar(40) not null default 'x', extra text);
      create unique index any_name on maker (name);
      create table part (id integer not null, maker_id integer references maker on delete cascade, price numeric(10, 2) not null,
        made timestamp not null default current_timestamp, constraint my_key primary key (id), check (price  >  0));
      create index wider on part (maker_id, price);
      create view cheap as select id, price from part;
      insert into maker values (1, 'm', null); insert into part (id, maker_id, price) values (1, 1, 1.5)`);
    const before = await store.schema();
    const Maker = entity('maker', { name: { type: 'text', unique: true, default: 'y' } });
    const Part = entity(
      'part',
      {
        makerId: { type: 'integer', nullable: true },
        price: { type: 'decimal', precision: 10, scale: 2 },
        made: { type: 'datetime', generated: 'byDefault' },
      },
      {
        checks: ['"price" > 0'],
        relations: { maker: { kind: 'manyToOne', target: () => Maker, key: 'makerId' } },
      },
    );
    const Cheap = entity('cheap', { price: { type: 'decimal', scale: 2 } });
    const db = await store.connect([Maker, Part, Cheap]);
    expect(db.startup).toEqual({
      steps: [],
      blockers: [],
      notices: ['maker.extra is not mapped, and stays as it is.'],
    });
    expect(
      await db.insertMany(Part, [
        { id: 2, price: '2' },
        { id: 3, price: '3' },
      ]),
    ).toEqual((await db.findAll(Part, { orderBy: { id: 'asc' } })).slice(1));
    expect(await db.find(Cheap, 1)).toEqual({ id: 1, price: '1.50' });
    await store.connect([entity('maker', { name: 'text' }), entity('part', { made: 'datetime', price: 'decimal' })]);
    expect(await store.schema()).toEqual(before);
    const Stricter = entity(
      'part',
      { makerId: { type: 'integer', nullable: true } },
      { relations: { maker: { kind: 'manyToOne', target: () => Maker, key: 'makerId', onDelete: 'restrict' } } },
    );
    expect(await store.refusal([Maker, Stricter])).toMatch(/was not made by mirrorm and has onDelete 'cascade'/);
    expect(await store.refusal([entity('cheap', { other: 'text' })])).toMatch(/is a view .* no column other/);
  });

  test('a changed default reaches an adopted column, and a new enum value over a check by others gets a notice', async () => {
    const store = await engine.store();
    await store.exec(
      "create table item (id integer primary key, n integer not null default 1, state text not null default 'a' check (state in ('a', 'b')))",
    );
    const release = (n: number, ...members: string[]) =>
      entity('item', { n: { type: 'integer', default: n }, state: { type: 'text', enum: members } });
    expect((await store.connect([release(1, 'a', 'b')])).startup).toEqual({ steps: [], notices: [], blockers: [] });
    const { notices } = (await store.connect([release(2, 'a', 'b', 'c')])).startup;
    expect(notices).toEqual([expect.stringMatching(/item\.state: .*check.* does not list c\. Change it by hand/)]);
    await store.exec('insert into item (id) values (1)');
    expect(await store.rows('select n from item')).toEqual([[2]]);
    expect((await store.connect([release(2, 'a', 'b', 'c')])).startup.steps).toEqual([]);
  });

  test('changes by hand between two starts are noticed', async () => {
    const Row = entity(
      'row',
      { a: { type: 'integer', index: true }, b: { type: 'text', nullable: true } },
      { checks: { big: 'a > 5' } },
    );
    const store = await engine.store();
    await store.connect([Row]);
    await store.exec(`drop index row_a_idx; alter table "row" drop column b; alter table "row" add column c text; alter table "row" alter column a drop not null;
      alter table "row" drop constraint big; alter table "row" add constraint big check (a > 0)`);
    expect(await store.refusal([Row], { migrate: 'check' })).toMatch(/does not match/);
    const { steps, notices } = (await store.connect([Row])).startup;
    expect(steps.map((step) => step.description)).toEqual([
      'drop check big on row',
      'add column row.b',
      'make row.a required',
      'add index row_a_idx on row.a',
      'add check big on row',
    ]);
    expect(notices).toEqual([
      expect.stringMatching(/row\.b was removed by hand/),
      expect.stringMatching(/row\.c is not mapped/),
    ]);
  });

  test('hand-made indexes, checks and children survive a conversion, and old orphans do not block it', async () => {
    const release = (type: 'text' | 'integer') => {
      const Parent = entity('parent', { age: type });
      const child = (table: string, onDelete: 'cascade' | 'set null') =>
        entity(
          table,
          { parentId: { type: 'integer', nullable: true } },
          { relations: { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId', onDelete } } },
        );
      return [Parent, child('owned', 'cascade'), child('loose', 'set null')];
    };
    const store = await engine.store();
    await store.connect(release('text'));
    await store.exec(`insert into parent (age) values ('1'), ('2'), ('3'); delete from parent where id = 3;
      insert into owned (parent_id) values (1); insert into loose (parent_id) values (2);
      alter table parent add column note text default 'n' check (note <> ''); create unique index by_hand on parent (age, note)`);
    await store.exec(
      `${engine.name === 'sqlite' ? 'pragma foreign_keys = off' : 'set session_replication_role = replica'}; insert into owned (parent_id) values (99)`,
    );
    const entities = release('integer');
    const db = await store.connect(entities);
    expect(await store.rows('select parent_id from owned union all select parent_id from loose')).toEqual([
      [1],
      [99],
      [2],
    ]);
    expect((await db.insert(entities[0]!, { age: 9 })).id).toBeGreaterThan(3);
    await fails(db.insert(entities[0]!, { age: 1 }), 'UniqueViolationError');
    await expect(store.exec("update parent set note = '' where id = 1")).rejects.toThrow(/check constraint/i);
    await db.delete(entities[0]!, 1);
    expect(await db.count(entities[1]!)).toBe(1);
  });

  test('a change that would break a hand-made foreign key is blocked', async () => {
    const store = await engine.store();
    await store.connect([entity('parent', { code: { type: 'text', unique: true } })]);
    await store.exec('create table child (code text references parent (code))');
    for (const code of ['text', { type: 'uuid', unique: true }] as const) {
      expect(await store.refusal([entity('parent', { code })])).toMatch(/a foreign key of child depends on it/);
    }
    const db = await store.connect([entity('parent', {})], { migrate: 'off' });
    await fails(db.migrate({ drop: ['parent.code'] }), 'MigrationError', /a foreign key of child depends on it/);
  });

  test('a new declaration of an adopted column is checked against its rows, even where it needs no DDL', async () => {
    const store = await engine.store();
    await store.exec(
      "create table item (id integer primary key, a text not null default '0'); insert into item values (1, 'thirty')",
    );
    await store.connect([entity('item', { a: 'text' })]);
    for (const a of ['decimal', 'boolean', 'datetime', 'json', 'uuid', { type: 'text', length: 2 }] as const) {
      expect(await store.refusal([entity('item', { a })])).toMatch(
        /cannot change item\.a from text to .*: 1 of 1 rows hold a .*\(id 1\)/,
      );
    }
    const before = await store.schema();
    for (const migrate of ['check', 'auto'] as const) {
      await store.connect([entity('item', { a: { type: 'text', length: 6 } })], { migrate });
    }
    expect(await store.schema()).toEqual(before);
    await store.exec("update item set a = '30'");
    const Numeric = entity('item', { id: { type: 'bigint', primary: true }, a: { type: 'integer', default: 0 } });
    expect(await (await store.connect([Numeric])).insert(Numeric, { id: 2n ** 40n })).toEqual({ id: 2n ** 40n, a: 0 });
  });
});

test.each(['', 'strict', 'without rowid'])('sqlite: a rebuild keeps all that a %j table had', async (kind) => {
  const store = await createStore('sqlite');
  await store.exec(`
    create table log (entry text);
    create table [My Item] ( -- with a comment, (and a parenthesis
      'code' text primary key collate nocase,
      age text not null /* here */ check (length(age) < 4),
      \`ex,tra\` text unique on conflict replace default ('a' || 'b'),
      twice integer generated always as (age * 2) stored,
      check ([My Item].code <> 'no')
    ) ${kind};
    create index by_expression on [My Item] (lower(code) desc) where age > 0; -- trailing
    create trigger noted after insert on [my item] begin insert into log values ('added ' || new.code || ';'); end;
    create trigger elsewhere after delete on log begin delete from [My Item] where code = old.entry; end;
    create view ages as select code, age from [My Item];
    create view oldest as select max(age) from ages;
    insert into [My Item] values ('a', '9', 'x'), ('b', '8', 'y'), ('c', '10', 'z');
    delete from [My Item] where code = 'a'`);
  const others = async () =>
    (await store.schema()).filter((sql) => !sql.includes('generated always')).map((sql) => sql.trim());
  const before = await others();
  const Item = entity('my item', {
    code: { type: 'text', primary: true },
    age: 'integer',
    twice: { type: 'integer', nullable: true, generated: 'always' },
  });
  const db = await store.connect([Item]);
  expect(db.startup.steps).toMatchObject([{ sql: expect.stringContaining('mirrorm_rebuilt') }]);
  expect(await others()).toEqual(before);
  expect((await store.schema()).join()).toMatch(
    new RegExp(
      `"My Item" \\( -- with a comment[^]*collate nocase,\\s+age INTEGER not null /\\* here \\*/ check[^]*on conflict replace[^]*code <> 'no'\\)\\s+\\) ?${kind}`,
    ),
  );
  expect([await store.rows('select * from oldest'), await store.rows('select count(*) from log')]).toEqual([
    [[10]],
    [[3]],
  ]);
  if (kind !== 'without rowid') {
    expect(await store.rows('select rowid, code from [My Item] order by 1')).toEqual([
      [2, 'b'],
      [3, 'c'],
    ]);
  }
  const item = await db.insert(Item, { code: 'd', age: 4 });
  expect([item.twice, (await db.update(item, { age: 5 })).twice, await store.rows('select count(*) from log')]).toEqual(
    [8, 10, [[4]]],
  );
  expect((await db.planMigration()).steps).toEqual([]);
});

test('sqlite: a conflict clause cannot drop rows that a conversion makes equal', async () => {
  const store = await createStore('sqlite');
  await store.connect([entity('item', { flag: 'text' })]);
  await store.exec(`drop table item; create table item (id integer primary key, flag text not null unique on conflict replace);
    insert into item values (1, 'true'), (2, 't')`);
  expect(await store.refusal([entity('item', { flag: 'boolean' })])).toMatch(/another row already holds this value/);
});

test('postgres: widening keeps a collation, and does not strip a domain', async () => {
  const store = await createStore('postgres');
  await store.exec(`create domain email as varchar(50) check (value like '%@%');
    create table item (id integer primary key, name varchar(50) collate "und-x-icu" not null, plain varchar(50) not null, email email not null)`);
  const wide = { type: 'text', length: 100 } as const;
  await store.connect([entity('item', { name: wide, plain: wide })]);
  expect(await store.schema()).toEqual(
    expect.arrayContaining([
      'item name character varying(100) not null und-x-icu',
      'item plain character varying(100) not null default',
    ]),
  );
  expect(await store.refusal([entity('item', { email: wide })])).toMatch(/would lose its domain email/);
});
