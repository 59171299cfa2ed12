import { readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { connect, type Database } from 'mirrorm';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createStore, fails, scratchFolder } from '../support/engines.js';
import { entity, type Loose } from '../support/entity.js';

const first = () => entity('note', { text: 'text' });
const edited = () => entity('note', { text: { type: 'text', unique: true }, stars: { type: 'integer', default: 0 } });

describe.each(['sqlite', 'postgres', 'memory'] as const)('reuse on %s', (engine) => {
  async function setUp() {
    const url = engine === 'memory' ? ':memory:' : (await createStore(engine)).url;
    const seen = { connections: [] as { open?: boolean }[], statements: 0 };
    const opened = new Set<Database>();
    onTestFinished(async () => {
      await Promise.all([...opened].map((db) => db.close()));
    });
    const options = {
      reuse: true,
      pool: 1,
      onConnect: (each: object) => seen.connections.push(each),
      log: () => seen.statements++,
    };
    const reuse = async (entities: Loose[], connectWith = connect) => {
      const db = await connectWith(url, { entities, ...options });
      opened.add(db);
      return db;
    };
    return { url, seen, reuse };
  }

  test('concurrent calls get one database, and equal classes cost no statement', async () => {
    const { seen, reuse } = await setUp();
    const [db, second] = await Promise.all([reuse([first()]), reuse([first()])]);
    const { statements } = seen;
    const Note = first();
    expect([second === db, (await reuse([Note])) === db, seen.statements]).toEqual([true, true, statements]);
    expect(await db.insert(Note, { text: 'a' })).toBeInstanceOf(Note);
  });

  test('an edit migrates in place, undoing it does too, and the database got earlier keeps working', async () => {
    const { reuse } = await setUp();
    const [Note, Edited] = [first(), edited()];
    const db = await reuse([Note]);
    await db.insert(Note, { text: 'a' });
    await reuse([Edited]);
    expect(db.startup.steps.map((step) => step.description).join()).toContain('stars');
    expect(await db.findAll(Edited)).toEqual([{ id: 1, text: 'a', stars: 0 }]);
    await fails(db.insert(Edited, { text: 'a' }), 'UniqueViolationError', /Note\.text/);
    await fails(db.count(Note), 'EntityError', /reuse/);
    await reuse([Note]);
    await db.insert(Note, { text: 'a' });
    expect(await db.count(Note)).toBe(2);
  });

  test('a changed type is no outdated schema, and a refused edit leaves the database usable', async () => {
    const { reuse } = await setUp();
    const [Counted, Spelled] = [entity('note', { text: 'integer' }), first()];
    const db = await reuse([Counted]);
    await db.insert(Counted, { text: 1 });
    await reuse([Spelled]);
    await db.insert(Spelled, { text: 'two' });
    await fails(reuse([Counted]), 'MigrationError');
    expect((await (await reuse([Spelled])).findAll(Spelled)).map((note) => note.text)).toEqual(['1', 'two']);
  });

  test('bundles that each list some of the entities share the database', async () => {
    const { seen, reuse } = await setUp();
    const [Note, Label] = [first(), entity('label', { name: 'text' })];
    const db = await reuse([Note]);
    await reuse([Label]);
    const { statements } = seen;
    await reuse([first()]);
    expect(seen.statements).toBe(statements);
    await Promise.all([db.insert(Note, { text: 'a' }), db.insert(Label, { name: 'b' })]);
    expect([await db.count(Note), await db.count(Label)]).toEqual([1, 1]);
  });

  test('after close or a failed start, the next call opens anew', async () => {
    const { url, reuse } = await setUp();
    await fails(connect(url, { entities: [first()], reuse: true, migrate: 'check' }), 'MigrationError');
    const db = await reuse([first()]);
    const closing = db.close();
    const Note = first();
    expect(await (await reuse([Note])).count(Note)).toBe(0);
    await closing;
  });

  test('a transaction gets its database while an edit waits for it', async () => {
    const { reuse } = await setUp();
    const [Note, Edited] = [first(), edited()];
    const db = await reuse([Note]);
    let reload: Promise<Database> | undefined;
    await db.transaction(async () => {
      await db.insert(Note, { text: 'a' });
      reload = db.outsideTransaction(() => reuse([Edited]));
      expect(await reuse([Note])).toBe(db);
      await fails(reuse([Edited]), 'TransactionError', 'a transaction of its own');
    });
    expect(await (await reload!).findAll(Edited)).toEqual([{ id: 1, text: 'a', stars: 0 }]);
  });

  test('edits leak no connections', async () => {
    const { seen, reuse } = await setUp();
    const indexed = (index: boolean) => entity('note', { text: { type: 'text', index } });
    await reuse([indexed(true)]);
    await reuse([indexed(false)]);
    const countOpen = () => seen.connections.filter(({ open }) => open !== false).length;
    const before = countOpen();
    for (const index of [true, false, true]) {
      await reuse([indexed(index)]);
    }
    expect(countOpen()).toBe(before);
  });
});

test('another copy of the package gets the same database, and its edits migrate', async () => {
  await using db = await connect(':memory:', { entities: [first()], reuse: true });
  const copy: typeof import('mirrorm') = createRequire(import.meta.url)('../../dist/commonjs/index.cjs');
  const Note = copy.defineEntity(class Note {}, {
    columns: { id: { type: 'integer', primary: true }, text: 'text', stars: { type: 'integer', default: 3 } },
  }) as Loose;
  expect(copy.connect).not.toBe(connect);
  expect(await copy.connect(':memory:', { entities: [Note], reuse: true })).toBe(db);
  expect(await db.insert(Note, { text: 'a' })).toEqual({ id: 1, text: 'a', stars: 3 });
});

test('the spellings of a path share a database, until its file is deleted', async () => {
  const folder = scratchFolder();
  const Note = first();
  const reuse = (url: string) => connect(url, { entities: [Note], reuse: true });
  const db = await reuse(`${folder}/a.db`);
  expect(await reuse(`file:${folder}/./a.db`)).toBe(db);
  await db.insert(Note, { text: 'deleted' });
  for (const name of readdirSync(folder)) {
    rmSync(join(folder, name));
  }
  await using next = await reuse(`${folder}/a.db`);
  await next.insert(Note, { text: 'kept' });
  await fails(db.count(Note), 'ConnectionError', 'closed');
  await using other = await connect(`${folder}/a.db`, { entities: [Note] });
  expect(await other.findAll(Note)).toEqual([{ id: 1, text: 'kept' }]);
});
