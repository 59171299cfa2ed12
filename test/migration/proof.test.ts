import { rmSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { createStore, type EngineName, eachEngine, fails, type Store, scratchFolder } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';
import { writeFiles } from '../support/processes.js';
import { project } from '../support/project.js';

const optional = { type: 'text', nullable: true } as const;

function withFile(engine: EngineName, sql: string) {
  const files = scratchFolder();
  writeFiles(join(files, engine), { '20260101000000_a.sql': `-- mirrorm:up\n${sql}` });
  return { migrate: { files } };
}

/** Expects a migration whose plan shows nothing wrong to be stopped by the proof, and gives the message. */
async function stoppedByProof(store: Store, entities: Loose[], drop?: string[]) {
  const db = await store.connect(entities, { migrate: 'off' });
  expect((await db.planMigration({ drop })).blockers).toEqual([]);
  const before = await store.dump();
  const { message } = await fails(db.migrate({ drop }), 'MigrationError', /Nothing was changed\.$/);
  expect(await store.dump()).toEqual(before);
  return message;
}

eachEngine((engine) => {
  const isSqlite = engine.name === 'sqlite';

  test('nothing left to do: files are undone if the entities do not match afterwards', async () => {
    const store = await engine.store();
    await store.exec(
      "create table item (id integer primary key, name text not null); insert into item values (1, 'a')",
    );
    const file = withFile(engine.name, 'delete from item;');
    expect(await store.refusal([entity('item', { name: 'text', more: optional })], file)).toMatch(
      /needs: add column item\.more/,
    );
    await store.connect([entity('item', { name: 'text' })], file);
    expect(await store.rows('select * from item')).toEqual([]);
  });

  test('usable: a file may not leave a trigger that names a column that is gone, unless it mends that too', async () => {
    const trigger = (column: string) =>
      isSqlite
        ? `drop trigger if exists mark; create trigger mark after insert on item begin update item set ${column} = 'x'; end;`
        : `create or replace function mark() returns trigger language plpgsql as $$ begin new.${column} := 'x'; return new; end $$;
           create or replace trigger mark before insert on item for each row execute function mark();`;
    const store = await engine.store();
    await store.exec(`create table item (id integer primary key, a text, b text); ${trigger('a')}`);
    const Item = entity('item', { b: optional });
    const db = await store.connect([Item], { migrate: 'off' });
    expect((await db.planMigration({ drop: ['item.a'] })).blockers).toEqual([expect.stringContaining('trigger mark')]);
    const drop = 'alter table item drop column a;';
    expect(await store.refusal([Item], withFile(engine.name, drop))).toMatch(/it would break the trigger mark/);
    await store.connect([Item], withFile(engine.name, drop + trigger('b')));
    await store.exec('insert into item (id) values (1)');
    expect(await store.rows('select * from item')).toEqual([[1, 'x']]);
  });

  test('same values: a conversion that the check of the rows lets pass is stopped where what is stored differs', async () => {
    const [from, to, value] = isSqlite ? ['text', 'blob', "cast(x'67f6' as text)"] : ['datetime', 'text', "'infinity'"];
    const store = await engine.store();
    await store.connect([entity('item', { value: { type: from, nullable: true } as never })]);
    await store.exec(`insert into item (value) values (null), (${value})`);
    expect(await stoppedByProof(store, [entity('item', { value: { type: to, nullable: true } as never })])).toMatch(
      isSqlite
        ? /values of item\.value: 1 of 2 rows would differ \(id 2\)/
        : /values of item\.value would not be the same/,
    );
  });

  test.each([
    [
      "update item set note = 'touched' where id = new.id and note <> 'touched'",
      /values of item\.note, which it does not name/,
    ],
    ['update other set n = n + 1', /(values|rows) of other/],
    ['delete from other', /(values|rows) of other/],
    ['insert into other values (2, 0)', undefined],
  ])('other columns: filling a new column may not set off a trigger that does "%s"', async (action, message) => {
    const release = (more: object) => {
      const Address = entity('address', {}, { table: false, columns: { city: 'text', ...more } });
      return entity('item', { note: 'text', address: { embedded: () => Address, nullable: true } });
    };
    const store = await engine.store();
    await store.connect([release({})]);
    await store.exec(`insert into item (note, address_city) values ('kept', 'Oslo');
      create table other (id integer primary key, n integer); insert into other values (1, 0)`);
    await store.exec(
      isSqlite
        ? `create trigger touch after update on item begin ${action}; end`
        : `create function touch() returns trigger language plpgsql as $$ begin ${action}; return new; end $$;
           create trigger touch after update on item for each row execute function touch()`,
    );
    const New = release({ zip: { type: 'text', default: '?' } });
    if (message) {
      expect(await stoppedByProof(store, [New])).toMatch(message);
    } else {
      expect((await (await store.connect([New])).find(New, 1)).address).toEqual({ city: 'Oslo', zip: '?' });
    }
  });

  test('a generated file that somebody edited does what its SQL says', async () => {
    const { store, files, release, ok, latest } = await project(engine.name);
    release({ price: 'text' });
    await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
    await store.exec("insert into item (price) values ('1.5')");
    release({ price: 'integer' });
    await ok('migrate', 'generate', 'cents');
    const edited = latest()
      .text.replace(/-- mirrorm:convert .*\n/, '')
      .replace(/mirrorm_convert\(.*?\)|(?<=USING ).*(?=;)/, 'cast("price" as real) * 100');
    writeFiles(files, { [latest().name]: edited });
    await ok('migrate', 'up');
    expect(await store.rows('select price from item')).toEqual([[150]]);
  });
});

test.each([
  [{ code: 'text' }, "'007'", /values of item\.code: 1 of 1 rows would differ/],
  [{ code: 'text' }, "'7'", /change the type of code of item/],
  [{ code: { type: 'integer', default: 5 } }, '7', /change the default of code of item/],
  [{ code: { type: 'integer', nullable: true } }, '7', /change the NOT NULL of code of item/],
  [{ state: { type: 'text', enum: ['a', 'b'] } }, '7', /change the constraint item_state_enum of item/],
  [{ state: 'text' }, '7', /bring back the constraint item_state_enum of item/],
])("sqlite: a file's rebuild may not undo what another branch's file did: %j", async (change, code, message) => {
  const { store, folder, files, release, ok, latest } = await project('sqlite');
  const branch = await createStore('sqlite');
  const base = { code: 'integer', state: { type: 'text', enum: ['a'] }, level: { type: 'integer', default: 1 } };
  release(base);
  await ok('migrate', 'generate', 'first');
  for (const { url } of [store, branch]) {
    await ok('migrate', 'up', '--url', url);
  }
  release({ ...base, ...change });
  await ok('migrate', 'generate', 'a').then(() => ok('migrate', 'up'));
  await store.exec(`insert into item (code, state) values (${code}, 'a')`);
  const fromA = latest();
  rmSync(join(files, fromA.name));
  const level = { type: 'integer', default: 2 };
  release({ ...base, level });
  await ok('migrate', 'generate', 'b', '--url', branch.url);
  writeFiles(files, { [fromA.name]: fromA.text });
  const Merged = entity('item', { ...base, ...change, level } as never);
  expect(await store.refusal([Merged], { migrate: { files: join(folder, 'migrations') } })).toMatch(message);
});

test('sqlite: a rebuild by hand may change a type, but not the values that it copies as they are', async () => {
  const store = await createStore('sqlite');
  await store.exec(
    "create table item (id integer primary key, code text not null); insert into item values (1, '007'), (2, '8')",
  );
  const rebuild = (code: string) =>
    withFile(
      'sqlite',
      `create table n (id integer primary key, code integer not null default 0);
      insert into n select id, ${code} from item; drop table item; alter table n rename to item;`,
    );
  const Item = entity('item', { code: 'integer' });
  expect(await store.refusal([Item], rebuild('code'))).toMatch(
    /values of item\.code: 1 of 2 rows would differ \(id 1\)/,
  );
  await store.connect([Item], rebuild('cast(code as integer)'));
  expect(await store.rows('select code from item')).toEqual([[7], [8]]);
});

test('sqlite: a generated column may not get other values through a conversion', async () => {
  const store = await createStore('sqlite');
  await store.exec(
    "create table item (id integer primary key, n text not null, big as (n > '5') stored); insert into item values (1, '10')",
  );
  expect(await stoppedByProof(store, [entity('item', { n: 'integer' })])).toMatch(/values of item\.big: 1 of 1 rows/);
});

test('sqlite: text that stays text keeps its bytes and its spelling', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table item (id integer primary key, name varchar(255) not null, at datetime not null, token guid not null);
    insert into item values (1, cast(x'67f6df65' as text), '2021-01-02 03:04:05.123456+02:00', 'A0000000-0000-0000-0000-00000000000B')`);
  const stored = () => store.rows('select hex(name), at, token from item');
  const before = await stored();
  const { steps } = (
    await store.connect([entity('item', { name: { type: 'text', length: 100 }, at: 'text', token: 'text' })])
  ).startup;
  expect([steps.length, await stored()]).toEqual([1, before]);
});

test('sqlite: strings in double quotes, as other builds allow, survive a rebuild', async () => {
  const store = await createStore('sqlite');
  const release = (level: number) => entity('item', { state: 'text', level: { type: 'integer', default: level } });
  await store.connect([release(1)]);
  await store.exec(
    "create unique index by_hand on item (level) where state = 'active'; alter table item add more text check (more <> 'bad')",
  );
  const handle = new Sqlite(store.url).unsafeMode();
  handle.exec(
    `pragma writable_schema = on; update sqlite_schema set sql = replace(replace(sql, '''active''', '"active"'), '''bad''', '"bad"')`,
  );
  handle.close();
  const New = release(2);
  const db = await store.connect([New]);
  await db.insertMany(New, [{ state: 'active' }, { state: 'other' }]);
  await fails(db.insert(New, { state: 'active' }), 'UniqueViolationError');
  await expect(store.exec("update item set more = 'bad'")).rejects.toThrow(/CHECK/);
});

test('sqlite: an index that needs a function that is not loaded stops a rebuild, by name', async () => {
  const store = await createStore('sqlite');
  await store.connect([entity('item', { name: 'text' })]);
  const register = (handle: Sqlite.Database) => handle.function('shout', { deterministic: true }, (text) => `${text}!`);
  const handle = register(new Sqlite(store.url));
  handle.exec('create index loud on item (shout(name))').close();
  const New = entity('item', { name: { type: 'text', default: 'x' } });
  expect(await store.refusal([New])).toMatch(/its index loud cannot be made again \(no such function: shout\)/);
  await store.connect([New], { onConnect: (connection) => void register(connection as never) });
  expect((await store.schema()).join()).toContain('loud');
});

test('sqlite: a full-text index keeps the column that it reads from a rename, and no other', async () => {
  const store = await createStore('sqlite');
  await store.connect([entity('item', { title: 'text', note: 'text' })]);
  await store.exec(`create virtual table search using fts5(title, content = 'item', content_rowid = 'id');
    create trigger feed after insert on item begin insert into search (rowid, title) values (new.id, new.title); end;
    insert into item (title, note) values ('hello', 'n'); vacuum`);
  const renamed = (renamedFrom: string) => ({ type: 'text', renamedFrom }) as const;
  expect(await store.refusal([entity('item', { heading: renamed('title'), note: 'text' })])).toMatch(
    /break the virtual table search/,
  );
  const New = entity('item', { title: 'text', remark: renamed('note') });
  await (await store.connect([New])).insert(New, { title: 'hello again', remark: 'r' });
  expect(await store.rows("select count(*) from search('hello')")).toEqual([[2]]);
});

test.each([
  ['alter table item add unique (email) include (note)', /item_email_note_key/],
  ['create statistics both_of_them on email, note from item', /lose the statistics object .*both_of_them/],
])('postgres: a dropped column takes nothing along that serves other columns too: %s', async (statement, message) => {
  const store = await createStore('postgres');
  await store.connect([entity('item', { email: 'text', note: { type: 'text', default: 'x' } })]);
  await store.exec(`${statement}; comment on column item.note is 'goes along'`);
  const Item = entity('item', { email: 'text' });
  const db = await store.connect([Item]);
  await fails(db.migrate({ drop: ['item.note'] }), 'MigrationError', message);
  expect(await store.refusal([Item], withFile('postgres', 'alter table item drop column note;'))).toMatch(message);
  await store.connect([Item], withFile('postgres', 'alter table item drop column note cascade;'));
  expect((await store.schema()).join()).not.toContain('note');
});

test('postgres: a rename is refused where a trigger is known to need the name, and noted where a function may', async () => {
  const store = await createStore('postgres');
  await store.connect([entity('item', { a: 'text', b: 'text', c: 'text' })]);
  await store.exec(`alter table item add words tsvector;
    create function shout() returns trigger language plpgsql as $$ begin NEW.a := upper(NEW.a); return new; end $$;
    create trigger shout before insert on item for each row execute function shout();
    create trigger words before insert on item for each row execute function tsvector_update_trigger(words, 'pg_catalog.english', b);
    create function latest() returns text language sql as 'select max(c) from item'`);
  const renaming = (name: string) => {
    const columns = Object.fromEntries(
      ['a', 'b', 'c'].map((each) => (each === name ? ['z', { type: 'text', renamedFrom: name }] : [each, 'text'])),
    );
    return [entity('item', columns)];
  };
  expect(await store.refusal(renaming('a'))).toMatch(/cannot rename column item\.a to z: the trigger shout names it/);
  expect(await store.refusal(renaming('b'))).toMatch(/the trigger words names it/);
  expect((await store.connect(renaming('c'))).startup.notices).toContainEqual(
    expect.stringMatching(/function latest\(\) may use/),
  );
});

test('postgres: microseconds survive on the way to text', async () => {
  const store = await createStore('postgres');
  await store.exec(
    "create table item (id integer primary key, at timestamptz not null); insert into item values (1, '2021-01-02 03:04:05.123456Z')",
  );
  await store.connect([entity('item', { at: 'text' })]);
  expect(await store.rows('select at from item')).toEqual([['2021-01-02T03:04:05.123456Z']]);
});

test('postgres: a file may do to a table what it says, though that changes objects which it does not name', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table item (id integer primary key); create table part (id integer primary key) partition by range (id);
    create table low (id integer primary key); create table child (item_id integer references item);
    create function nothing() returns trigger language plpgsql as 'begin return new; end';
    create trigger quiet before insert on item for each row execute function nothing()`);
  const sql = `alter table item disable trigger user; alter table part attach partition low for values from (0) to (9);
    create schema moved_away; alter table child set schema moved_away; drop table moved_away.child; drop schema moved_away;`;
  await store.connect([], withFile('postgres', sql));
  expect(
    await store.rows("select tgenabled from pg_trigger where tgrelid = 'item'::regclass and not tgisinternal"),
  ).toEqual([['D']]);
});
