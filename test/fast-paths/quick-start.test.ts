import { join } from 'node:path';
import { defineEntity, ReadOnlyEntity } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, type Store } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { project } from '../support/project.js';

const release = () => {
  const Owner = entity('owner', { name: 'text' });
  const Item = entity(
    'item',
    {
      code: { type: 'text', unique: true },
      size: { type: 'integer', default: 1, enum: [1, 2] },
      note: { type: 'text', nullable: true, index: true },
      ownerId: 'integer',
    },
    { relations: { owner: { kind: 'manyToOne', target: () => Owner, key: 'ownerId' } } },
  );
  return [Owner, Item];
};

const COMPARES = /select \* from mirrorm_releases order by 1/;

/** Tells whether the start compared the tables with the entities, and what it reported. */
async function start(store: Store, options = {}) {
  const from = store.queries.length;
  const outcome = await store.connect(release(), options).then(
    (db) => db.startup.notices,
    (error) => error.reasons,
  );
  return { outcome, compared: store.queries.slice(from).some(({ sql }) => COMPARES.test(sql)) };
}

const named = async (store: Store, pattern: RegExp) => (await store.schema()).join('\n').match(pattern)![1];

eachEngine((engine) => {
  test('a start on an unchanged schema skips the comparison, and repeats its notices', async () => {
    const store = await engine.store();
    await store.connect([entity('owner', { name: 'text', old: { type: 'text', nullable: true } })]);
    const first = await start(store);
    expect(first).toEqual({ outcome: [expect.stringContaining('owner.old')], compared: true });
    await store.exec("insert into owner (name) values ('a'); delete from owner; analyze owner");
    for (const options of [{}, { migrate: 'check' }, { readonly: true }]) {
      expect(await start(store, options)).toEqual({ ...first, compared: false });
    }
  });

  test('a start with no pending file skips the comparison too', async () => {
    const app = await project(engine.name);
    app.release({ name: 'text' });
    await app.ok('migrate', 'generate', 'first');
    const restart = () =>
      app.store.connect([entity('item', { name: 'text' })], { migrate: { files: join(app.folder, 'migrations') } });
    await restart();
    expect(await app.store.statementsOf(restart)).not.toContainEqual(expect.stringMatching(COMPARES));
    await app.store.exec('alter table item add column extra text');
    expect(await app.store.statementsOf(restart)).toContainEqual(expect.stringMatching(COMPARES));
  });

  const onBoth = [
    'alter table item add column extra text',
    'alter table item rename column note to remark',
    'alter table owner rename to keeper',
    'drop table item',
    async (store: Store) => `drop index ${await named(store, /INDEX "?(\w*note\w*)/)}`,
    "delete from mirrorm_tables where name = 'item'",
  ];
  const onPostgres = [
    'alter table item alter size set default 2',
    'alter table item alter size drop default',
    'alter table item alter note set not null',
    'alter table item alter note type varchar(5)',
    'alter table item disable trigger all',
    "update pg_index set indisvalid = false where indrelid = 'item'::regclass and not indisunique",
    async (store: Store) => `alter table item drop constraint ${await named(store, /item (\w+) CHECK/)}`,
    async (store: Store) => `alter table item drop constraint ${await named(store, /item (\w+) FOREIGN/)}`,
    async (store: Store) => `alter index ${await named(store, /INDEX (\w*note\w*)/)} rename to other`,
  ];

  test.each([...onBoth, ...(engine.name === 'postgres' ? onPostgres : [])])('a start notices: %s', async (change) => {
    const store = await engine.store();
    const db = await store.connect(release());
    await store.exec(typeof change === 'string' ? change : await change(store));
    const { steps, blockers, notices } = await db.planMigration();
    const reasons = [...steps.map(({ description }) => `needs: ${description}`), ...blockers];
    const outcome = reasons.length > 0 ? reasons : notices;
    expect(await start(store, { migrate: 'check' })).toEqual({ outcome, compared: true });
  });

  test('a start notices that a read-only entity has become writable', async () => {
    const store = await engine.store();
    const definition = { table: 'item', columns: { id: { type: 'integer', primary: true } } } as const;
    const Other = entity('other', {});
    await store.connect([Other, defineEntity(class Item extends ReadOnlyEntity {}, definition)]);
    const { startup } = await store.connect([Other, defineEntity(class Item {}, definition)]);
    expect(startup.steps).toMatchObject([{ description: 'create table item' }]);
  });

  test.runIf(engine.name === 'postgres')('a start notices that a check calls another function', async () => {
    const store = await engine.store();
    const define = (least: number) => `create function fits(n bigint) returns boolean immutable return n > ${least}`;
    await store.exec(define(0));
    const Item = () => entity('item', { n: 'integer' }, { checks: { fitting: 'fits(n)' } });
    await store.connect([Item()]);
    await store.exec(`alter function fits rename to fitted; ${define(1)}`);
    expect(await store.refusal([Item()], { migrate: 'check' })).toMatch(/needs: add check fitting/);
  });

  test.runIf(engine.name === 'postgres')('a start notices a change to the type of a column', async () => {
    const store = await engine.store();
    await store.exec(`create type mood as enum ('good', 'bad'); create domain score as integer;
      create table day (id integer primary key, mood mood not null, score score)`);
    const Day = () =>
      entity('day', { mood: { type: 'text', enum: ['good', 'bad'] }, score: { type: 'integer', nullable: true } });
    const compares = async () =>
      (await store.statementsOf(() => store.connect([Day()], { migrate: 'check' }).catch(() => {}))).some((sql) =>
        COMPARES.test(sql),
      );
    for (const change of ['alter domain score set default 1', "alter type mood rename value 'bad' to 'poor'"]) {
      await store.exec('drop table if exists mirrorm_releases');
      await store.connect([Day()]);
      expect(await compares()).toBe(false);
      await store.exec(change);
      expect(await compares()).toBe(true);
    }
  });
});
