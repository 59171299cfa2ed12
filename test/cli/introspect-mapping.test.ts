import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import * as mirrorm from 'mirrorm';
import { expect, test } from 'vitest';
import { plural, singular } from '../../src/cli/introspect/write/inflect.js';
import { createStore, type EngineName, eachEngine, scratchFolder } from '../support/engines.js';
import { writeFiles } from '../support/processes.js';
import { cli } from './in-process.js';

type Classes = Record<string, mirrorm.Class<Record<string, unknown>>> & { entities: mirrorm.Class[] };

function evaluate(source: string): Classes {
  const { code } = transformSync(source, { loader: 'ts', format: 'cjs', target: 'es2022' });
  const module = { exports: {} };
  new Function('module', 'require', code)(module, () => mirrorm);
  return module.exports as Classes;
}

/** Introspects a schema. Its entities must pass the check there, and make a new database. */
async function adopt(engine: EngineName, sql: string) {
  const [store, empty] = [await createStore(engine), await createStore(engine)];
  await store.exec(sql);
  const { code, stdout: source, stderr: notes } = await cli(scratchFolder(), 'introspect', store.url);
  expect(code, notes).toBe(0);
  const classes = evaluate(source);
  const db = await store.connect(classes.entities, { migrate: 'check' });
  await empty.connect(classes.entities);
  return { store, source, notes, classes, db, fresh: await empty.connect(classes.entities, { migrate: 'check' }) };
}

function relationsOf({ entities }: Classes) {
  const names = (entity: mirrorm.Class) => mirrorm.describe(entity).relations.map(({ property }) => property);
  return Object.fromEntries(entities.map((entity) => [entity.name, names(entity).sort().join(' ')]));
}

test('the last word of a name is made singular or plural', () => {
  const pairs = `user:users status:statuses address:addresses category:categories day:days person:people cache:caches
    movie:movies box:boxes branch:branches course:courses alias:aliases menu:menus analysis:analyses news:news
    metadata:metadata sales_person:sales_people order_status:order_statuses`;
  for (const [one, many] of pairs.split(/\s+/).map((pair) => pair.split(':') as [string, string])) {
    expect([singular(many), singular(one), plural(one), plural(many)]).toEqual([one, one, many, many]);
  }
});

eachEngine(({ name: engine }) => {
  const id = engine === 'sqlite' ? 'id integer primary key' : 'id serial primary key';

  test('classes and relations get the names that a person would choose', async () => {
    const { classes } = await adopt(
      engine,
      `create table users (${id});
      create table issues (${id}, user_id int references users, updated_by int references users,
        assignee_id int references users, parent_id int references issues);
      create table category (${id}, code text not null unique, owner int references users);
      create table categories (${id}, category_code text references category (code));`,
    );
    expect(relationsOf(classes)).toEqual({
      User: 'categories issues issuesAsAssignee updatedIssues',
      Issue: 'assignee children parent updatedByUser user',
      Category: 'categoryEntities ownerUser',
      CategoryEntity: 'category',
    });
  });

  test('a join table with an id of its own gives both the entity and the many-to-many relation', async () => {
    const { classes, db } = await adopt(
      engine,
      `create table users (${id}); create table teams (${id});
      create table memberships (${id}, user_id int not null references users, team_id int not null references teams);
      create table invoices (${id}, user_id int references users, team_id int references teams, total int);
      insert into users values (1); insert into teams values (2); insert into memberships values (3, 1, 2);`,
    );
    expect(relationsOf(classes)).toMatchObject({
      User: 'invoices memberships teams',
      Team: 'invoices memberships users',
    });
    const include = { teams: true, memberships: true } as never;
    expect(await db.find(classes.User!, 1, { include })).toMatchObject({
      teams: [{ id: 2 }],
      memberships: [{ id: 3 }],
    });
  });

  test('the lists of a join table are named well where its keys are no nouns', async () => {
    const { classes } = await adopt(
      engine,
      `create table users (${id}); create table categories (${id}); create table tags (${id});
      create table "_CategoryToUser" ("A" int not null references categories, "B" int not null references users, unique ("A", "B"));
      create table "_Twins" ("A" int not null references tags, "B" int not null references tags, unique ("A", "B"));
      create table follows (${id}, follower_id int references users, followed_id int references users);
      create table blocks (${id}, blocker_id int references users, blocked_id int references users);`,
    );
    const relations = relationsOf(classes);
    expect(relations).toMatchObject({ Category: 'categoryToUsers users', CategoryToUser: 'category user' });
    expect(relations.Tag).toContain('tagsA tagsB');
    expect(relations.User).toMatch(/blockedUsers blockers .*categories .*followers following/);
  });

  test('a table without a primary key is keyed by a required unique column', async () => {
    const { source, classes, db, fresh } = await adopt(
      engine,
      'create table settings (code int not null unique, body text)',
    );
    expect(source).not.toContain('rowid');
    for (const each of [db, fresh]) {
      await each.insert(classes.Setting!, { code: 7 });
      await each.update(classes.Setting!, 7, { body: 'b' });
      expect(await each.find(classes.Setting!, 7)).toEqual({ code: 7, body: 'b' });
    }
  });

  test('a key is as wide as the one that it points at', async () => {
    const { source } = await adopt(
      engine,
      `create table posts (id bigint primary key); insert into posts values (9007199254740993);
      create table likes (${id}, post_id bigint references posts)`,
    );
    expect(source).toMatch(/postId!: bigint \| null;\s+@ManyToOne/);
  });

  test('defaults, formulas and lists of values carry over to a new database', async () => {
    const { source, classes, db, fresh } = await adopt(
      engine,
      `create table films (${id}, rate numeric(4, 2) not null default 4.99, note varchar(9) default null,
        rank int not null default (-1), tag text not null default (upper('a')), extra json not null default '{"a":[null]}',
        state varchar(9) not null default 'it''s' check (state in ('new', 'it''s')), stars int check (stars in (-1, 2)),
        size text check (size <> 'xl'), twice int generated always as (rank * 2) stored);`,
    );
    expect(source).toContain("{ precision: 4, scale: 2, default: '4.99' }) rate!: Auto<string>");
    expect(source).toContain('{ length: 9, nullable: true, default: null }) note!');
    expect(source).toContain(`state!: Auto<'new' | "it's">`);
    expect(source).toContain('stars!: -1 | 2 | null');
    expect(source).toContain('size!: string | null');
    const row = { rate: '4.99', note: null, rank: -1, tag: 'A', extra: { a: [null] }, state: "it's", twice: -2 };
    expect(await db.insert(classes.Film!, {})).toMatchObject(row);
    expect(await fresh.insert(classes.Film!, {})).toMatchObject(row);
  });

  test('timestamps get their decorators where nothing is in doubt, and one naming stands for many names', async () => {
    const { source } = await adopt(
      engine,
      `create table posts (${id}, "createdAt" timestamp not null default current_timestamp, "updatedAt" timestamp not null, odd_one int);
      create table "Drafts" ("DraftId" int primary key, "CreatedAt" timestamp, "UpdatedAt" int not null);`,
    );
    expect(source).toMatch(
      /'posts', \{ naming: 'camelCase' \}[^}]*@CreatedAt\(.*\) createdAt!.*\n.*@UpdatedAt\(.*\) updatedAt!/,
    );
    expect(source).toContain("@Entity('Drafts', { naming: 'PascalCase' })");
    expect(source.match(/@(Created|Updated)At|name: '\w+'/g)).toEqual(['@CreatedAt', '@UpdatedAt', "name: 'odd_one'"]);
  });

  test('views are read-only, and so is a table without a key unless it has a rowid', async () => {
    const more = {
      sqlite: 'create virtual table stored using fts5(n); create view broken as select * from gone',
      postgres: 'create materialized view stored as select count(*) as n from logs with no data',
    };
    const { classes, db, notes } = await adopt(
      engine,
      `create table logs (line text); insert into logs values ('a');
      create view tally as select count(*) as n from logs; ${more[engine]}`,
    );
    const readOnly = classes.entities.filter(({ prototype }) => prototype instanceof mirrorm.ReadOnlyEntity);
    expect(readOnly.map(({ name }) => name)).toEqual([...(engine === 'sqlite' ? [] : ['Log']), 'Stored', 'Tally']);
    expect([await db.findAll(classes.Tally!), await db.findAll(classes.Log!)]).toMatchObject([
      [{ n: 1 }],
      [{ line: 'a' }],
    ]);
    expect(notes).toMatch(engine === 'sqlite' ? 'broken: it has no column' : 'writes to logs: it has no primary key');
  });
});

test('a folder gets a file for each entity, with the imports of its project, or nothing if one is in the way', async () => {
  const [store, folder] = [await createStore('sqlite'), scratchFolder()];
  await store.exec(
    'create table users (id integer primary key); create table order_lines (user_id int references users)',
  );
  const project = { 'package.json': {}, 'tsconfig.json': {}, 'taken/user.ts': 'mine' };
  writeFiles(folder, project);
  expect((await cli(folder, 'introspect', store.url, '--out', 'src/entities')).code).toBe(0);
  expect(readdirSync(join(folder, 'src/entities')).sort()).toEqual(['index.ts', 'order-line.ts', 'user.ts']);
  expect(readFileSync(join(folder, 'src/entities/user.ts'), 'utf8')).toContain(
    "import { OrderLine } from './order-line';",
  );
  const refused = await cli(folder, 'introspect', store.url, '--out', 'taken');
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringMatching(/user\.ts: it exists.*--force/) });
  expect(existsSync(join(folder, 'taken/order-line.ts'))).toBe(false);
});

test('sqlite: a column is mapped by what it holds, so its values find their row and survive a save', async () => {
  const { store, classes, db } = await adopt(
    'sqlite',
    `create table things (id integer primary key, label BLOB, doc JSONB, word JSONB, wakes time, spot POINT, code varchar(2), c0 text);
    insert into things values (1, 'text', '{"a":1}', 'plain', '07:00:00', x'0102', 'too long', null)`,
  );
  const before = await store.dump();
  const values = { label: 'text', word: 'plain', wakes: '07:00:00', spot: new Uint8Array([1, 2]), code: 'too long' };
  const [thing] = await db.findAll(classes.Thing!, { where: values as never });
  expect(thing).toMatchObject({ doc: { a: 1 }, label: 'text' });
  await db.update(thing!);
  expect(await store.dump()).toEqual(before);
});

test('sqlite: an entity that is keyed by the rowid works beside a unique column', async () => {
  const store = await createStore('sqlite');
  await store.exec('create table settings (code text not null unique)');
  const { entities, Setting } = evaluate(`import { Column, Entity, PrimaryKey } from 'mirrorm';
    @Entity('settings') export class Setting {
      @Column('text', { unique: true }) code!: string;
      @PrimaryKey('integer') rowid!: number;
    }
    export const entities = [Setting];`);
  const db = await store.connect(entities, { migrate: 'check' });
  expect(await db.insert(Setting!, { code: 'a' })).toEqual({ code: 'a', rowid: 1 });
});

test('sqlite: a declared type counts only as far as the values keep to it', async () => {
  const { store, classes, db, notes } = await adopt(
    'sqlite',
    `create table things (id integer primary key, fine decimal(8,2), wide decimal(3,2), noisy numeric, doc json,
      flag tinyint(1), stars tinyint(1), level tinyint(1) default 3);
    insert into things values (1, 1.239, 100, 0.1 + 0.2, '[1234567890123456789]', 1, 5, 1);
    create table limits (id integer primary key, most real, word text); insert into limits values (1, 9e999, char(97, 0))`,
  );
  const before = await store.dump();
  const [thing] = await db.findAll(classes.Thing!);
  const numbers = { fine: '1.239', wide: '100', noisy: 0.1 + 0.2, doc: '[1234567890123456789]' };
  expect(thing).toEqual({ id: 1, ...numbers, flag: true, stars: 5, level: 1 });
  await db.update(thing!);
  expect(await store.dump()).toEqual(before);
  expect(notes).toMatch(/limits\.most: .*infinity[\s\S]*limits\.word: .*NUL/);
});

test('postgres: a column with values that its usual type lacks is text, and is named', async () => {
  const { store, classes, db, fresh, notes } = await adopt(
    'postgres',
    `create table things (id int primary key, until timestamptz, day date, sum numeric(5, 2), ratio float8, doc jsonb,
      raw json, days date[], ids bigint[], later timestamp default 'infinity', plain jsonb, last timestamptz);
    insert into things values (1, 'infinity', '0044-03-15 BC', 'NaN', '-Infinity', '{"id": 1234567890123456789}', '1e999',
      '{infinity}', '{9007199254740993}', null, '["1234567890123456789"]', '9999-12-31 23:59:59Z');
    insert into things (id, sum) values (2, 10), (3, 9)`,
  );
  const before = await store.dump();
  const thing = (await db.find(classes.Thing!, 1))!;
  const texts = { until: 'infinity', day: '0044-03-15 BC', sum: 'NaN', ratio: '-Infinity', days: '{infinity}' };
  const documents = { doc: '{"id": 1234567890123456789}', raw: '1e999' };
  expect(thing).toMatchObject({ ...texts, ...documents, ids: [9007199254740993n], last: expect.any(Date) });
  expect(await db.count(classes.Thing!, { ...texts, ...documents })).toBe(1);
  expect(await db.findAll(classes.Thing!, { where: { sum: mirrorm.lt('9.5') } as never })).toMatchObject([{ id: 3 }]);
  await db.update(thing);
  expect(await store.dump()).toEqual(before);
  expect(await fresh.insert(classes.Thing!, { ...thing })).toEqual(thing);
  expect(notes.match(/(?<=things\.)\w+/g)?.join(' ')).toBe('until day sum ratio doc raw days later');
});

test('postgres: ARRAY defaults and the rules of a domain become options', async () => {
  const { source, classes, db, fresh } = await adopt(
    'postgres',
    `create type "Role" as enum ('USER'); create domain posint as int not null default 1;
    create domain shout as text default upper('a');
    create table users (id serial primary key, none text[] default array[]::text[], words text[] default array['a,''b', '"]'],
      numbers int[] default array[1, -2], roles "Role"[] default array['USER']::"Role"[], sums int[] default array[1 + 1],
      rank posint, own posint default 2, cry shout)`,
  );
  expect(source.match(/generated/g)).toHaveLength(2);
  expect(source).toContain("default: ['USER']");
  expect(source).toContain('{ default: 1 }) rank!: Auto<number>');
  const lists = { none: [], words: ["a,'b", '"]'], numbers: [1, -2], roles: ['USER'], sums: [2] };
  for (const each of [db, fresh]) {
    expect(await each.insert(classes.User!, {})).toEqual({ id: 1, ...lists, rank: 1, own: 2, cry: 'A' });
  }
});

test('sqlite: dates are written as the rows, the default or the neighbours spell them', async () => {
  const { store, classes, db } = await adopt(
    'sqlite',
    `create table events (id integer primary key, ms datetime, zoned datetime, zoned_too text, beside datetime,
      by_default text default (strftime('%Y-%m-%d %H:%M:%f', 'now')), epoch timestamp default (unixepoch()));
    insert into events values (1, '2020-01-02 03:04:05.000', '2020-01-02 03:04:05.000 +00:00', '2020-01-02 03:04:05.000 +00:00', null, null, null);
    alter table events add zoned_again datetime default '2020-01-02 03:04:05.000 +00:00';`,
  );
  const at = new Date('2021-01-02T00:00:00Z');
  await db.insert(classes.Event!, { id: 2, ms: at, zoned: at, zonedToo: at, beside: at, byDefault: at, epoch: at });
  const [plain, zoned] = ['2021-01-02 00:00:00.000', '2021-01-02 00:00:00.000 +00:00'];
  expect(await store.rows('select ms, zoned, zoned_too, beside, by_default, epoch from events where id = 2')).toEqual([
    [plain, zoned, zoned, zoned, plain, 1609545600],
  ]);
});

test('postgres: enums, arrays and native types keep their types, and what a new database lacks is named', async () => {
  const { source, notes, classes, db, fresh } = await adopt(
    'postgres',
    `create type mood as enum ('sad', 'ok'); create type pair as (a int, b int); create domain year as int;
    create function pick() returns int language sql as 'select 4';
    create table hosts (id serial primary key, mood mood not null default 'ok', moods mood[] default array['ok'::mood],
      words tsvector generated always as (to_tsvector('english', 'cats')) stored, tags text[] not null default '{a,"b c"}',
      ip inet, ips inet[], grid int[], pair pair, built year, picked int default pick());
    insert into hosts (ip, ips, grid) values ('10.0.0.1', '{10.0.0.2}', '{{1},{2}}');`,
  );
  expect(source).toContain("{ native: 'mood', enum: ['sad', 'ok'], default: 'ok' }) mood!: Auto<'sad' | 'ok'>");
  expect(source).toContain("moods!: ('sad' | 'ok')[] | null");
  expect(source).toContain("{ native: 'inet', nullable: true }) ip!");
  const row = { mood: 'ok', moods: ['ok'], tags: ['a', 'b c'], ips: ['10.0.0.2'], grid: '{{1},{2}}', picked: 4 };
  const [host] = await db.findAll(classes.Host!);
  expect(host).toMatchObject(row);
  expect(await fresh.insert(classes.Host!, { ...host, moods: undefined, words: undefined })).toEqual(host);
  expect(notes).toMatch(/domain year of hosts\.built[\s\S]*default of hosts\.picked/);
});

test('postgres: a counter that is not the whole key counts in a new database too', async () => {
  const { classes, db, fresh } = await adopt(
    'postgres',
    `create function pick() returns int language sql as 'select 4';
    create table payments (id serial, day date, place int generated by default as identity,
      picked int not null default pick(), primary key (id, day))`,
  );
  const day = '2020-01-02';
  expect(await db.insert(classes.Payment!, { day })).toMatchObject({ id: 1, place: 1, picked: 4 });
  expect(await fresh.insert(classes.Payment!, { day, picked: 5 })).toMatchObject({ id: 1, place: 1, picked: 5 });
});

test('postgres: a row with a counter that takes no values can be saved', async () => {
  const { classes, db, fresh } = await adopt(
    'postgres',
    'create table events (name text primary key, place bigint generated always as identity, note text)',
  );
  for (const each of [db, fresh]) {
    const event = await each.insert(classes.Event!, { name: 'a' });
    expect(await each.update(Object.assign(event, { note: 'n' }))).toEqual({ name: 'a', place: 1, note: 'n' });
  }
});

test('postgres: another schema is named with its option, and with it is mapped with relations across', async () => {
  const [home, other] = [await createStore('postgres'), await createStore('postgres')];
  const schema = new URL(other.url).searchParams.get('schema')!;
  await other.exec(
    "create table users (id serial primary key, role text check (role in ('a'))); insert into users values (1)",
  );
  await home.exec(
    `create table users (id serial primary key, account_id int references ${schema}.users); insert into users values (2, 1)`,
  );
  const run = (...flags: string[]) => cli(scratchFolder(), 'introspect', home.url, ...flags);
  expect((await run()).stderr).toMatch(`add --schema ${schema} to map`);
  expect(await run('--schema', 'nowhere')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no other schema'),
  });
  const { stdout } = await run('--schema', schema);
  expect(stdout).toContain(`@Entity('users', { schema: '${schema}' })`);
  expect(stdout).toContain("role!: 'a' | null");
  const { entities, User } = evaluate(stdout);
  const db = await home.connect(entities, { migrate: 'check' });
  expect(await db.findAll(User!, { include: { account: true } as never })).toMatchObject([
    { id: 2, account: { id: 1 } },
  ]);
});
