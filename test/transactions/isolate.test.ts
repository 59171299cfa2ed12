import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, sql } from 'mirrorm';
import { isolate } from 'mirrorm/testing';
import { expect, test } from 'vitest';
import { BLOG, names, User } from '../support/blog.js';
import { collect, createStore, eachEngine, eachEngineAndMemory, fails, failure } from '../support/engines.js';

const add = (db: Database, name: string) => db.insert(User, { name });
const stored = async (db: Database) => names(await db.findAll(User, { orderBy: { name: 'asc' } })).join(' ');

eachEngineAndMemory((engine) => {
  test('calls from any context are rolled back, and isolations nest', async () => {
    const db = await engine.open(BLOG);
    await add(db, 'kept');
    let start = () => {};
    const fromEarlierContext = new Promise<void>((resolve) => (start = resolve)).then(() => add(db, 'a'));
    const undo = await isolate(db);
    start();
    await fromEarlierContext;
    await db.outsideTransaction(() => db.insertMany(User, [{ name: 'b' }]));
    const undoInner = await isolate(db);
    await db
      .kysely()
      .connection()
      .execute((kysely) => sql`delete from "user"`.execute(kysely));
    await undoInner();
    expect(await stored(db)).toBe('a b kept');
    await isolate(db);
    const notAwaited = db.transaction(() => sleep(10).then(() => add(db, 'c')));
    await Promise.all([undo(), undo(), notAwaited]);
    await add(db, 'later');
    expect(await stored(db)).toBe('kept later');
  });

  test('caught errors, transactions, concurrent calls and streams behave as they do outside', async () => {
    const db = await engine.open(BLOG);
    const scenario = async () => {
      await add(db, 'a');
      await fails(add(db, 'a'), 'UniqueViolationError');
      await fails(sql`select * from missing`.execute(db.kysely()), 'QueryError');
      await fails(db.findAll(User, { lock: 'update' }), 'TransactionError');
      await fails(
        db.transaction(() => add(db, 'a').catch(() => {})),
        'TransactionError',
        /rolled back/,
      );
      await fails(
        db.transaction(() => sql`delete from "user"`.execute(db.kysely()), { readOnly: true }),
        'TransactionError',
      );
      const doomed = db.transaction(() =>
        add(db, 'doomed')
          .then(() => sleep(20))
          .then(() => add(db, 'a')),
      );
      const [, , , seen] = await Promise.all([
        failure(doomed),
        db.transaction(() => add(db, 'b'), { isolation: 'serializable' }),
        sleep(5).then(() => add(db, 'c')),
        sleep(5).then(() => db.count(User, { name: 'doomed' })),
      ]);
      for await (const user of db.stream(User, { include: { posts: true } })) {
        await fails(add(db, user.name), 'UniqueViolationError');
        await db.transaction(() => add(db, `${user.name}2`));
      }
      return [seen, await stored(db)];
    };
    const undo = await isolate(db);
    const isolated = await scenario();
    await undo();
    expect([isolated, await scenario()]).toEqual(Array(2).fill([0, 'a a2 b b2 c c2']));
  });

  test('work that outlasts the undo fails, and stores nothing', async () => {
    const db = await engine.open(BLOG, { busyTimeout: 300 });
    const undo = await isolate(db);
    await add(db, 'a');
    const stream = db.stream(User);
    await stream.next();
    let late: Promise<unknown> | undefined;
    let resume = () => {};
    const stuck = failure(
      db.transaction(() => {
        late = new Promise<void>((resolve) => (resume = resolve)).then(() => add(db, 'late'));
        return late;
      }),
    );
    await undo();
    resume();
    expect((await stuck).message).toMatch(/isolate ended first/);
    await fails(late!, 'TransactionError');
    await fails(collect(stream), 'TransactionError', /isolate, which has ended/);
    expect(await stored(db)).toBe('');
  });

  test('what cannot work is refused, and close needs no undo', async () => {
    const db = await engine.open(BLOG);
    await fails(isolate(Promise.resolve(db) as never), 'QueryError', /takes a Database/);
    await fails(
      db.transaction(() => isolate(db)),
      'TransactionError',
      /outside db\.transaction/,
    );
    const undo = await isolate(db);
    await fails(db.migrate(), 'TransactionError', /isolate/);
    await db.close();
    await undo();
  });
});

eachEngine((engine) => {
  test('a deferred constraint fails where the commit would be', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    await store.exec('create table pet (owner bigint references "user" (id) deferrable initially deferred)');
    const addPet = (owner: number) => sql`insert into pet values (${owner})`.execute(db.kysely());
    const undo = await isolate(db);
    await fails(addPet(7), 'ForeignKeyViolationError');
    await fails(
      db.transaction(() => addPet(7)),
      'ForeignKeyViolationError',
    );
    for (const id of [7, 8]) {
      await db.transaction(() => addPet(id).then(() => db.insert(User, { id, name: `${id}` })));
    }
    expect(await stored(db)).toBe('7 8');
    await undo();
  });
});

test('sqlite: when a full disk ends the transaction, later calls do not reach the file', async () => {
  const store = await createStore('sqlite');
  const db = await store.connect(BLOG, { pragmas: { max_page_count: 40 } });
  const undo = await isolate(db);
  await fails(add(db, 'x'.repeat(1e6)), 'ConnectionError', /full/);
  await add(db, 'a').catch(() => {});
  await undo();
  expect(await stored(db)).toBe('');
});
