import { cpSync } from 'node:fs';
import { join } from 'node:path';
import type { ColumnDefinition } from 'mirrorm';
import { expect, test } from 'vitest';
import { eachEngine, fails, type Store } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';
import { project } from '../support/project.js';

const item = (columns: Record<string, unknown>, more = {}) =>
  entity('item', columns as Record<string, ColumnDefinition>, more);
const optional = { type: 'text', nullable: true } as const;
const LATER = /a later release has migrated this database.*\{ revert: true \}/;

/** Starts an earlier release, which must change nothing at all. */
async function restart(store: Store, entities: Loose[], options = {}) {
  const before = await store.dump();
  const db = await store.connect(entities, options);
  expect(db.startup).toEqual({ steps: [], notices: [expect.stringMatching(LATER)], blockers: [] });
  expect(await store.dump()).toEqual(before);
  return db;
}

eachEngine((engine) => {
  async function deployed(...releases: Loose[]) {
    const store = await engine.store();
    for (const release of releases) {
      await (await store.connect([release])).close();
    }
    return store;
  }

  test('an earlier release leaves a unique index and a wider enum alone, in every mode', async () => {
    const Old = item({ email: 'text', state: { type: 'text', enum: ['a'] } });
    const New = item({
      email: { type: 'text', unique: true, index: true },
      state: { type: 'text', enum: ['a', 'b'] },
      more: optional,
    });
    const store = await deployed(Old, New);
    for (const options of [{ migrate: 'check' }, { readonly: true }]) {
      await restart(store, [Old], options);
    }
    const old = await restart(store, [Old]);
    await old.insert(Old, { email: 'x', state: 'a' });
    await fails(
      old.insert(Old, { email: 'x', state: 'a' }),
      'UniqueViolationError',
      /A later release added this constraint.*revert: true/,
    );
    expect(await old.migrate()).toEqual(await old.planMigration());
    await fails(old.migrate({ drop: ['item.more'] }), 'MigrationError', LATER);

    const db = await store.connect([New]);
    expect(db.startup).toEqual({ steps: [], notices: [], blockers: [] });
    expect((await fails(db.insert(New, { email: 'x', state: 'b' }), 'UniqueViolationError')).message).not.toContain(
      'revert',
    );
    await db.insert(New, { email: 'y', state: 'b' });
    expect(await store.refusal([Old])).toMatch(/revert: true[\s\S]*it cannot read item: 1 of 2 rows fail "state" IN/);
  });

  test('an earlier release goes on with wider numbers, and they stay wide', async () => {
    const Old = item({ count: 'integer', price: { type: 'decimal', precision: 9, scale: 2, unique: true } });
    const New = item({ count: 'real', price: { type: 'decimal', precision: 9, scale: 3, unique: true } });
    const store = await deployed(Old, New);
    const old = await restart(store, [Old]);
    await old.insert(Old, { count: 2, price: '1.5' });
    const db = await store.connect([New]);
    await fails(db.insert(New, { count: 1, price: '1.5' }), 'UniqueViolationError');
    await db.insert(New, { count: 2.5, price: '2.125' });
    expect(await db.findAll(New, { select: ['count', 'price'], orderBy: { price: 'asc' } })).toEqual([
      { count: 2, price: '1.500' },
      { count: 2.5, price: '2.125' },
    ]);
    expect(await old.count(Old, { price: '1.50' })).toBe(1);
    expect(await store.refusal([Old])).toMatch(
      /it cannot read item: 1 of 2 rows hold a number that is not a whole number/,
    );
  });

  test.each([
    ['a type that it cannot use', { name: 'integer' }, /needs: change item\.name from integer to text/],
    ['a required column that it does not know', { name: 'text', more: 'text' }, /needs: make item\.more nullable/],
    ['a rename', { title: { type: 'text', renamedFrom: 'name' } }, /item\.name was renamed to title/],
  ])('an earlier release is refused after %s, and goes back with revert', async (_, columns, message) => {
    const [Old, New] = [item({ name: 'text' }), item(columns)];
    const store = await deployed(Old, New);
    const [property] = Object.keys(columns) as [string];
    await store.exec(`insert into item (${Object.keys(columns)}) values (${Object.keys(columns).map(() => "'7'")})`);
    for (const options of [{}, { migrate: 'check' as const }]) {
      const text = await store.refusal([Old], options);
      expect([message.test(text), LATER.test(text)], text).toEqual([true, true]);
    }
    const planned = await (await store.connect([Old], { migrate: 'off' })).planMigration({ revert: true });
    const db = await store.connect([Old], { revert: true });
    expect([db.startup, planned.steps.length > 0]).toEqual([planned, true]);
    expect(await db.findAll(Old)).toEqual([{ id: 1, name: '7' }]);
    expect((await store.connect([Old])).startup.notices.join()).not.toMatch(LATER);
    const again = await store.connect([New], { revert: true });
    expect(String((await again.find(New, 1))[property])).toBe('7');
  });

  test('revert renames a table back, with its links', async () => {
    const release = (table: string, renamedFrom?: string) => {
      const Tag = entity('tag', {});
      return [entity(table, {}, { renamedFrom, relations: { tags: { kind: 'manyToMany', target: () => Tag } } }), Tag];
    };
    const store = await engine.store();
    await store.connect(release('post'));
    await store.connect(release('article', 'post'));
    await store.exec(
      'insert into article default values; insert into tag default values; insert into article_tags values (1, 1)',
    );
    await store.connect(release('post'), { revert: true });
    expect(await store.rows('select post_id, tag_id from post_tags')).toEqual([[1, 1]]);
  });

  test('a release that changed no schema is remembered too, whatever its classes and their order', async () => {
    const [First, Second] = [item({ a: optional, b: optional }), item({ a: optional })];
    const store = await deployed(First, Second, item({ a: { ...optional, index: true } }));
    await restart(store, [Second]);
    await restart(store, [item({ b: { ...optional, rules: { min: 1 } }, a: optional })]);
    await store.connect([]);
    expect((await store.connect([item({ a: { ...optional, index: true } })])).startup.notices.join()).not.toMatch(
      LATER,
    );
  });

  test('an earlier release starts until a row lacks a value that it requires', async () => {
    const [Old, New] = [item({ name: 'text' }), item({})];
    const store = await deployed(Old, New);
    await restart(store, [Old]);
    await (await store.connect([New])).insert(New, {});
    expect(await store.refusal([Old])).toMatch(/it cannot read item: 1 of 1 rows hold NULL in name \(id 1\)/);
  });

  test('the violation of a check, a NOT NULL or a foreign key that a later release left names the remedy', async () => {
    const Parent = entity('parent', {});
    const columns = { n: { type: 'integer', nullable: true }, parentId: 'integer' };
    const Old = item(columns);
    const relations = { parent: { kind: 'manyToOne', target: () => Parent, key: 'parentId' } };
    const store = await engine.store();
    await (await store.connect([Old, Parent])).insert(Parent, {});
    await store.connect([item({ ...columns, n: 'integer' }, { checks: ['n > 0'], relations }), Parent]);
    const db = await restart(store, [Old, Parent]);
    await fails(db.insert(Old, { n: 0, parentId: 1 }), 'CheckViolationError', /revert: true/);
    await fails(db.insert(Old, { parentId: 1 }), 'NotNullViolationError', /revert: true/);
    await fails(db.insert(Old, { n: 1, parentId: 9 }), 'ForeignKeyViolationError', /revert: true/);
    await db.migrate({ revert: true });
    expect((await db.insert(Old, { n: 0, parentId: 9 })).parentId).toBe(9);
    await expect(db.migrate({ revert: 'yes' as never })).rejects.toThrow(/revert must be true or false/);
  });

  test('what later files added is no drift, with or without the folder, until they are reverted', async () => {
    const { store, folder, release, ok } = await project(engine.name);
    const [Old, New] = [item({ name: 'text' }), item({ name: { type: 'text', index: true } })];
    release({ name: 'text' });
    await ok('migrate', 'generate', 'first').then(() => ok('migrate', 'up'));
    const oldFiles = join(folder, 'old');
    cpSync(join(folder, 'migrations'), oldFiles, { recursive: true });
    release({ name: { type: 'text', index: true } });
    await ok('migrate', 'generate', 'second');
    const files = { migrate: { files: join(folder, 'migrations') } };
    const fresh = await engine.store();
    for (const each of [store, fresh]) {
      await each.connect([New], files);
      const { startup } = await each.connect([Old], { migrate: { files: oldFiles } });
      expect(startup.notices).toEqual([
        expect.stringMatching(/a later release has migrated.*generate a migration file/),
      ]);
    }
    await restart(store, [Old], { migrate: 'check' });
    await ok('migrate', 'down');
    expect((await store.connect([Old], { migrate: 'check' })).startup.notices).toEqual([]);
    expect(await store.refusal([New], { migrate: 'check' })).toMatch(/needs: add index/);
  });
});
