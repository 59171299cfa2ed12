import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AllTypes } from '../support/all-types.js';
import { BLOG } from '../support/blog.js';
import { eachEngine, type Store, scratchFolder } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import { cli, loadWithNode } from './in-process.js';

/** Introspects, compiles the result under strict in both decorator styles, checks the schema and reads every row. */
async function roundTrip(store: Store, out = 'entities.ts') {
  const folder = scratchFolder(true);
  const before = await store.dump();
  const { code, stderr } = await cli(folder, 'introspect', store.url, '--out', out);
  const main = out.endsWith('.ts') ? out : `${out}/index.ts`;
  expect(code, stderr).toBe(0);
  writeFiles(folder, {
    'main.ts': `import { type Class, connect, describe, serialize } from 'mirrorm'; import { entities } from './${main.replace('.ts', '.js')}';
      export async function main(url: string) {
      const db = await connect(url, { entities, migrate: 'check' });
      const all: Record<string, unknown> = {};
      for (const entity of entities as Class[]) {
        const include = Object.fromEntries(describe(entity).relations.map(({ property }) => [property, true]));
        await db.findAll(entity, { include });
        all[entity.name] = serialize(await db.findAll(entity, { limit: 99 }));
      }
      await db.close(); return JSON.stringify(all); }`,
  });
  const outputs = [];
  for (const legacy of [true, false]) {
    const outDir = legacy ? 'legacy' : 'standard';
    writeFiles(folder, {
      'tsconfig.json': tsconfig({
        outDir,
        experimentalDecorators: legacy,
        emitDecoratorMetadata: legacy,
        noUnusedLocals: true,
        isolatedModules: true,
      }),
    });
    expect((await runNode([TSC], { cwd: folder })).stdout).toBe('');
    outputs.push(JSON.parse(await loadWithNode(join(folder, outDir, 'main.js')).main(store.url)));
  }
  expect(outputs[0]).toEqual(outputs[1]);
  expect(await store.dump()).toEqual(before);
  expect((await cli(folder, 'introspect', store.url, '--out', out)).stderr).toMatch(/--force/);
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
    /^entities.*\.ts$/.test(path),
  );
  const source = files.map((path) => readFileSync(join(folder, path), 'utf8')).join('\n');
  return { rows: outputs[0], source, notes: stderr };
}

const SHARED = `
  create table "Order Details" ("Order ID" integer primary key, "unit price" numeric(8, 2) not null, "1st" text default 'it''s', "constructor" text, "größe" real, "a*/b'
c" text, "a b" text, "a_b" text);
  create table "date" (code varchar(5) not null primary key, parent_code varchar(5) references "date" on delete set null, active boolean not null default true);
  create table link (detail_id integer not null references "Order Details", code varchar(5) not null references "date", primary key (code, detail_id));
  create table pair_child (id integer primary key, c varchar(5), d integer, foreign key (d, c) references link (detail_id, code) on update cascade deferrable initially deferred);
  create table keyless (note text, n integer);
  create view totals as select count(*) as n from link;
  create index lowered on "date" (lower(code));
  create unique index partial on keyless (n) where n > 0;
  insert into "Order Details" ("Order ID", "unit price") values (1, 9.5);
  insert into "date" (code, parent_code) values ('a', null), ('b', 'a');
  insert into link values (1, 'b'); insert into pair_child values (1, 'b', 1); insert into keyless values ('x', 1), ('x', 0);`;

const OWN = {
  sqlite: `
    create table loose (id int primary key, untyped, numbers, mixed, huge integer, wrong integer, stamp datetime, iso text, epoch timestamp, doubled as (id * 2), made text default current_timestamp);
    create trigger noted after insert on loose begin select 1; end;
    create virtual table search using fts5(body);
    insert into loose values (1, 'a', 1, 1, 9007199254740993, 'thirty', '2021-01-02 00:00:00', '2021-01-02T00:00:00.000Z', 1609545600, '2021-01-02 00:00:00'), (2, 'b', 1.5, 'x', 1, 1, null, null, null, null);`,
  postgres: `
    create type mood as enum ('ok'); create domain amount as numeric(5, 1);
    create table loose (id serial primary key, mood mood, list int[], price amount, huge bigint, stamp timestamp, doc json, token uuid default gen_random_uuid(), doubled int generated always as (id * 2) stored);
    create table unique_only (code text not null unique);
    create trigger noted before update on loose for each row execute function suppress_redundant_updates_trigger();
    insert into loose (mood, list, price, huge, stamp, doc, token) values ('ok', '{1,2}', 1, 9007199254740993, '2021-01-02', '[1]', null); insert into unique_only values ('u');`,
};

eachEngine((engine) => {
  test('a messy schema gives code that compiles, passes the check and reads every row, and the rest is reported', async () => {
    const store = await engine.store();
    await store.exec(SHARED + OWN[engine.name]);
    const { rows, source, notes } = await roundTrip(store, 'entities');
    expect(rows.OrderDetail).toEqual([
      { orderId: 1, unitPrice: '9.50', column1st: "it's", constructor2: null, größe: null, aB: null, aB2: null },
    ]);
    expect([rows.DateEntity.length, rows.Link, rows.PairChild]).toEqual([
      2,
      [{ detailId: 1, code: 'b' }],
      [{ id: 1, c: 'b', d: 1 }],
    ]);
    expect(source).toMatch(
      /@ManyToMany\(\(\) => OrderDetail, \{ through: \(\) => Link \}\) details\?: OrderDetail\[\]/,
    );
    expect(source).toContain("onUpdate: 'cascade', deferrable: true");
    for (const note of [/index lowered/, /trigger noted/, /a\*\/b'\s+c: a name must be one line/]) {
      expect(notes).toMatch(note);
    }
    expect(rows.Total).toEqual([{ n: 1 }]);
    const stamp = '2021-01-02T00:00:00.000Z';
    if (engine.name === 'sqlite') {
      expect(rows.Keyless).toEqual([
        { rowid: 1, note: 'x', n: 1 },
        { rowid: 2, note: 'x', n: 0 },
      ]);
      expect(rows.Loose[0]).toEqual({
        id: 1,
        untyped: 'a',
        numbers: 1,
        mixed: '1',
        huge: '9007199254740993',
        stamp,
        iso: stamp,
        epoch: stamp,
        doubled: 2,
        made: stamp,
      });
      expect(source).toMatch(/'sql'.* stamp!.*\n.*'iso'.* iso!.*\n.*'unix'.* epoch!/);
      expect(notes).toMatch(/loose\.wrong: no one type reads all/);
    } else {
      expect(rows.Loose).toEqual([
        {
          id: 1,
          mood: 'ok',
          list: [1, 2],
          price: '1.0',
          huge: '9007199254740993',
          stamp,
          doc: [1],
          token: null,
          doubled: 2,
        },
      ]);
      expect([rows.UniqueOnly, notes]).toEqual([
        [{ code: 'u' }],
        expect.stringMatching(/keyless: it has no primary key/),
      ]);
    }
  });

  test('a database that mirrorm made gives entities that plan nothing', async () => {
    const store = await engine.store();
    const Extra = entity(
      'extra',
      {
        state: { type: 'text', length: 9, enum: ['a'], default: 'a' },
        at: { role: 'createdAt' },
        n: { type: 'integer', default: -1 },
        labels: { type: 'text', length: 9, array: true, nullable: true },
      },
      {
        checks: ['n < 5'],
        indexes: [
          { properties: ['n', 'at'], where: 'n > 0', name: 'mine' },
          { properties: [{ at: 'desc' }] },
          { properties: [{ expression: 'lower(state)', order: 'desc' }, 'n'], unique: true },
          { properties: ['n'], using: 'hash' },
        ],
      },
    );
    await (await store.connect([...BLOG, AllTypes, Extra])).insert(Extra, {});
    const { rows, notes, source } = await roundTrip(store);
    expect(source).toContain("default: 'now' }) at!: Auto<Date>");
    expect(source).toContain("enum: ['a'], default: 'a' }) state!: Auto<'a'>");
    expect(source).toContain("@Column('text', { length: 9, array: true, nullable: true }) labels!: string[] | null;");
    expect(source).toContain("@Index([{ at: 'desc' }])");
    expect(source).toMatch(/@Index\(\[\{ expression: '\(?lower.*', order: 'desc' \}, 'n'\], \{ unique: true \}\)/);
    expect(source.includes("using: 'hash'")).toBe(engine.name === 'postgres');
    expect([Object.keys(rows).length, rows.Extra.length]).toEqual([8, 1]);
    expect(notes).not.toMatch(/not mapped: (?!the schema |\d+ more schemas)/);
  });
});
