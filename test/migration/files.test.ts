import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createStore, eachEngine, fails, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { writeFiles } from '../support/processes.js';
import { project } from '../support/project.js';

const ITEM = 'create table item (id integer primary key, name text not null);\n';

eachEngine((engine) => {
  function folderWith(files: Record<string, string | Buffer>) {
    const folder = scratchFolder();
    const write = (more: typeof files) => writeFiles(join(folder, engine.name), more);
    write(files);
    return { folder, write, options: { migrate: { files: folder } } };
  }
  const Item = entity('item', { name: 'text' });

  test('generated files build the same schema elsewhere, check the rows there, and go down again', async () => {
    const { store, folder, release, ok, run, latest } = await project(engine.name);
    release({
      title: { type: 'text', unique: true },
      age: { type: 'text', default: 'a\r\n-- mirrorm:down\n' },
      state: { type: 'text', enum: ['a'], nullable: true },
    });
    await ok('migrate', 'generate', 'First items!');
    expect(latest().name).toMatch(/^\d{14}_First_items\.sql$/);
    expect((await run('migrate', 'generate', 'again')).stderr).toMatch(/is not applied yet/);
    await ok('migrate', 'up');
    const first = await store.schema();
    const other = await engine.store();
    await ok('migrate', 'up', '--url', other.url);
    await other.exec("insert into item (title, age) values ('a', '12'), ('b', 'thirty')");

    const columns = {
      name: { type: 'text', renamedFrom: 'title' },
      age: { type: 'integer', default: 0, index: true },
      state: { type: 'text', enum: ['a', 'b'], nullable: true },
      at: { type: 'datetime', default: 'now' },
    } as const;
    release(columns);
    await ok('migrate', 'generate', 'second');
    await ok('migrate', 'up');
    expect(await ok('migrate', 'generate', 'third')).toMatch(/no file was written/);
    const [New, options] = [entity('item', columns), { migrate: { files: join(folder, 'migrations') } }];
    expect(await other.refusal([New], options)).toMatch(
      /_second\.sql: cannot change item\.age from text to integer: 1 of 2 rows .*\(id 2\)/,
    );
    await other.exec("update item set age = '30' where id = 2");
    expect(
      await (await other.connect([New], options)).findAll(New, { select: ['name', 'age'], orderBy: { id: 'asc' } }),
    ).toEqual([
      { name: 'a', age: 12 },
      { name: 'b', age: 30 },
    ]);
    expect(await other.schema()).toEqual(await store.schema());

    await ok('migrate', 'down', '--url', other.url);
    expect(await other.rows('select title, age from item order by id')).toEqual([
      ['a', '12'],
      ['b', '30'],
    ]);
    if (engine.name === 'postgres') {
      expect(await other.schema()).toEqual(first);
    }
    expect(JSON.parse(await ok('migrate', 'status', '--json', '--url', other.url)).files).toMatchObject([
      { state: 'applied' },
      { state: 'pending' },
    ]);
    await ok('migrate', 'up', '--url', other.url);
    await ok('migrate', 'check', '--url', other.url);
    for (let round = 0; round < 2; round++) {
      await ok('migrate', 'down');
    }
    expect([await store.schema(), await ok('migrate', 'down')]).toEqual([
      engine.name === 'sqlite' ? ['CREATE TABLE sqlite_sequence(name,seq)'] : [],
      'No file is applied.\n',
    ]);
  });

  test('a database that began on auto moves to files with its rows, kept columns and history', async () => {
    const { store, files, release, ok, run } = await project(engine.name);
    const [production, behind, fresh] = [await engine.store(), await engine.store(), await engine.store()];
    release({ title: { type: 'text', index: true }, old: 'text' });
    for (const { url } of [store, production, behind]) {
      await ok('migrate', 'apply', '--url', url);
    }
    await production.exec("insert into item (title, old) values ('a', 'kept')");
    release({ name: { type: 'text', renamedFrom: 'title', index: true } });
    for (const { url } of [store, production]) {
      await ok('migrate', 'apply', '--url', url);
    }
    release({ name: { type: 'text', default: 'x' } });
    await ok('migrate', 'generate', 'unindex');
    expect(readdirSync(files).map((name) => name.slice(15))).toEqual(['baseline.sql', 'unindex.sql']);
    for (const { url } of [store, production, fresh]) {
      await ok('migrate', 'up', '--url', url).then(() => ok('migrate', 'check', '--url', url));
    }
    expect([
      await production.rows('select name, old from item'),
      await fresh.rows('select name, old from item'),
    ]).toEqual([[['a', 'kept']], []]);
    expect((await run('migrate', 'up', '--url', behind.url)).stderr).toMatch(
      /has some of its tables but not item\.name/,
    );
    await ok('migrate', 'down', '--url', production.url);
    expect((await run('migrate', 'down', '--url', production.url)).stderr).toMatch(/tables were there before it/);
  });

  test('a file that the rows block is written to be edited, and a drop has no way down', async () => {
    const { store, files, release, ok, run, latest } = await project(engine.name);
    release({ name: { type: 'text', nullable: true }, old: 'text' });
    await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
    await store.exec("insert into item (old) values ('a')");
    release({ name: 'text' });
    expect(await ok('migrate', 'generate', 'required', '--drop', 'item.old')).toMatch(
      /edit the file .*1 of 1 rows hold NULL/,
    );
    expect((await run('migrate', 'up')).code).toBe(1);
    writeFiles(files, { [latest().name]: latest().text.replace('-- mirrorm:up', '$&\nupdate item set name = old;') });
    await ok('migrate', 'up');
    expect([await store.rows('select * from item'), (await run('migrate', 'down')).stderr]).toEqual([
      [[1, 'a']],
      expect.stringMatching(/no down part/),
    ]);
  });

  const trigger =
    engine.name === 'sqlite'
      ? "create trigger t after insert on item begin select 1; update item set name = case when 1 then name || ';' end; end;"
      : "create function f() returns trigger language plpgsql as $$ begin new.name := new.name || ';'; return new; end; $$;\ncreate trigger t before insert on item for each row execute function f();";
  const text = `-- mirrorm:up\n${ITEM}${trigger}\n/* commit; */ insert into item values (1, 'größe; commit;\n-- mirrorm:down\n');\n-- mirrorm:down\ndrop table item;\n`;
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const saved = {
    plain: text,
    'BOM and CRLF': `\ufeff${text.replaceAll('\n', '\r\n')}`,
    'UTF-16': utf16,
    'UTF-16 big-endian': Buffer.from(utf16).swap16(),
    'UTF-16 without a BOM': utf16.subarray(2),
  };

  test.each(Object.entries(saved))(
    'a file saved as %s gives the same rows and checksum, semicolons and all',
    async (_, content) => {
      const [store, { write, options }] = [await engine.store(), folderWith({ '20260101000000_a.sql': content })];
      await store.connect([Item], options);
      write({ '20260101000000_a.sql': text });
      await store.connect([Item], options);
      expect(await store.rows('select name from item')).toEqual([['größe; commit;\n-- mirrorm:down\n;']]);
    },
  );

  test('an edited or missing applied file is refused, but an older release may start', async () => {
    const files = {
      '20260101000000_a.sql': `-- mirrorm:up\n${ITEM}`,
      '20260102000000_b.sql': '-- mirrorm:up\nalter table item add more text;',
    };
    const [store, { folder, write, options }] = [await engine.store(), folderWith(files)];
    await Promise.all([1, 2, 3].map(() => store.connect([Item], options)));
    write({ '20260101000000_a.sql': files['20260101000000_a.sql'].replace('name', 'nome') });
    expect(await store.refusal([Item], options)).toMatch(/_a\.sql was edited after it was applied/);
    rmSync(join(folder, engine.name, '20260101000000_a.sql'));
    expect(await store.refusal([Item], options)).toMatch(/_a\.sql was applied but is missing/);
    const older = folderWith({ '20260101000000_a.sql': files['20260101000000_a.sql'] }).options;
    await store.connect([Item], older);
    expect(
      await store.refusal([entity('item', { name: 'text', other: { type: 'text', nullable: true } })], older),
    ).toMatch(/needs: add column item\.other/);
  });

  test.each(
    [
      [
        '20260102000000_b.sql',
        '-- mirrorm:up\ninsert into nowhere values (1);',
        /cannot apply 20260102000000_b\.sql: .*nowhere/,
      ],
      ['20260102000000_b.sql', '-- mirrorm:up\nselect 1; COMMIT; select 2;', /its own COMMIT/],
      ['20260102000000_b.sql', '-- up\nselect 1;\n-- down\ndrop table item;', /must come after a line "-- mirrorm:up"/],
      [
        '20260102000000_b.sql',
        '-- mirrorm:up\nselect 1;\n-- mirrorm:dwon\ndrop table item;',
        /"-- mirrorm:dwon" is unknown/,
      ],
      ['20260102000000_b.sql', '-- mirrorm:format 2\n-- mirrorm:up', /needs a newer mirrorm/],
      ['20260102000000_b.sql', '-- mirrorm:up\n-- mirrorm:record ["item", {', /is damaged/],
      ['20260102000000_b.sql', Buffer.from("-- mirrorm:up\nselect 'größe';", 'latin1'), /Save it as UTF-8/],
      ['20260102000000_b.sql', Buffer.alloc(17e6, 32), /larger than 16 MiB/],
      ['2_b.sql', '-- mirrorm:up', /14-digit timestamp/],
    ].map(([name, content, message]) => ({
      name: name as string,
      content: content as string,
      message: message as RegExp,
    })),
  )('a bad file undoes the good ones before it: $message', async ({ name, content, message }) => {
    const { options } = folderWith({ '20260101000000_a.sql': `-- mirrorm:up\n${ITEM}`, [name]: content });
    expect(await (await engine.store()).refusal([Item], options)).toMatch(message);
  });

  test('a missing folder is not taken for an empty one', async () => {
    await fails(
      engine.open([], { migrate: { files: join(scratchFolder(), 'typo') } }),
      'MigrationError',
      /does not exist/,
    );
  });

  test('files from two branches add up, in the schema and in the bookkeeping', async () => {
    const { store, files, release, ok, latest } = await project(engine.name);
    const branch = await engine.store();
    const base = { email: 'text', role: 'text' };
    release(base);
    await ok('migrate', 'generate', 'first');
    for (const { url } of [store, branch]) {
      await ok('migrate', 'up', '--url', url);
    }
    release({ email: { type: 'text', unique: true }, role: { type: 'text', enum: ['a'] } });
    await ok('migrate', 'generate', 'a');
    const fromA = latest();
    rmSync(join(files, fromA.name));
    const bio = { type: 'text', nullable: true };
    release({ ...base, bio });
    await ok('migrate', 'generate', 'b', '--url', branch.url);
    writeFiles(files, { [fromA.name]: fromA.text });
    await ok('migrate', 'up');
    release({ ...base, bio });
    await ok('migrate', 'generate', 'relax').then(() => ok('migrate', 'up'));
    await store.exec("insert into item (email, role) values ('x', 'b'), ('x', 'b')");
    expect(await store.rows('select count(*) from item')).toEqual([[2]]);
  });

  test('a renamed table, a new table that points at a new unique column, and a dropped foreign key all go up and down', async () => {
    const { store, folder, ok } = await project(engine.name);
    const release = async (name: string, body: string) => {
      const head =
        "import { defineEntity } from 'mirrorm'; const id = { type: 'integer', primary: true }; class Item {} class Part {}";
      writeFiles(folder, {
        'mirrorm.config.mjs': `${head} export default { url: ${JSON.stringify(store.url)}, entities: [${body}] };`,
      });
      await ok('migrate', 'generate', name).then(() => ok('migrate', 'up'));
      return store.rows('select name, record from mirrorm_tables order by name');
    };
    const item =
      "defineEntity(Item, { table: 'thing', renamedFrom: 'item', columns: { id, code: { type: 'text', unique: true } } })";
    const part = (relations: string) =>
      `${item}, defineEntity(Part, { columns: { id, code: 'text' }, relations: { ${relations} } })`;
    const states = [
      await release('one', "defineEntity(Item, { columns: { id, code: 'text' } })"),
      await release('two', part("item: { kind: 'manyToOne', target: () => Item, key: 'code', references: 'code' }")),
    ];
    await release('three', part(''));
    for (const state of states.reverse()) {
      await ok('migrate', 'down');
      expect(await store.rows('select name, record from mirrorm_tables order by name')).toEqual(state);
    }
  });
});

test('sqlite: a rebuild in a file keeps children and counters, and cannot lose what it does not know of', async () => {
  const store = await createStore('sqlite');
  await store.exec(`create table item (id integer primary key autoincrement, name text not null, local text);
    create table child (item_id integer references item on delete cascade); create index by_hand on item (name);
    insert into item (name) values ('a'), ('b'); delete from item where id = 2; insert into child values (1)`);
  const folder = scratchFolder();
  const rebuild = (more: string, where = '') => {
    const sql = `create table n (id integer primary key autoincrement, name text not null); insert into n select id, name from item ${where}; drop table item; alter table n rename to item;`;
    writeFiles(join(folder, 'sqlite'), { '20260101000000_a.sql': `-- mirrorm:up\n${sql}\n${more}` });
    return { migrate: { files: folder } };
  };
  const Item = entity('item', { name: 'text' });
  const complete = '-- mirrorm:drops ["item", "local"]\ncreate index by_hand on item (name);';
  expect(await store.refusal([Item], rebuild('-- local\ncreate table other (local text);'))).toMatch(
    /would lose the column local of item/,
  );
  expect(await store.refusal([Item], rebuild('-- mirrorm:drops ["item", "local"]'))).toMatch(
    /would lose the index by_hand/,
  );
  expect(await store.refusal([Item], rebuild(complete, 'where 0'))).toMatch(
    /1 more rows whose foreign key points at nothing/,
  );
  const db = await store.connect([Item], rebuild(complete));
  expect([(await db.insert(Item, { name: 'c' })).id, await store.rows('select * from child')]).toEqual([3, [[1]]]);
});

test.each([
  ['name text', /the column name/],
  ['code text collate nocase', /the collation on code/],
  ['code text unique', /the constraint on \(code\)/],
  ["code text check (code <> '')", /the constraint on \(code <> ''\)/],
])(
  'sqlite: a generated rebuild of a renamed table cannot lose %s that only this database has',
  async (extra, message) => {
    const { store, folder, release, ok } = await project('sqlite');
    const production = await createStore('sqlite');
    const table = (code: string) =>
      `create table item (id integer primary key autoincrement, age text not null, hour integer default (60 * 60), ${code})`;
    await store.exec(table('code text'));
    await production.exec(table(extra.startsWith('code') ? extra : `code text, ${extra}`));
    release({ age: 'integer' }, { table: 'thing', renamedFrom: 'item' });
    await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
    expect(await production.refusal([], { migrate: { files: join(folder, 'migrations') } })).toMatch(message);
  },
);
