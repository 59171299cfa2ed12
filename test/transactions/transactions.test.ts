import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type Database, sql } from 'mirrorm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { BLOG, names, User } from '../support/blog.js';
import { eachEngineAndMemory, fails, failure } from '../support/engines.js';

const add = (db: Database, name: string) => db.insert(User, { name });
const stored = async (db: Database) => names(await db.findAll(User, { orderBy: { name: 'asc' } })).join(' ');
const undo = () => Promise.reject(new Error('undo'));

eachEngineAndMemory((engine) => {
  test('writes on both sides of a timer are undone together, or committed with the result', async () => {
    const db = await engine.open(BLOG);
    const twoWrites = async () => {
      await add(db, 'a');
      await sleep(5);
      await add(db, 'b');
      return stored(db);
    };
    await fails(
      db.transaction(() => twoWrites().then(undo)),
      'Error',
      'undo',
    );
    expect(await stored(db)).toBe('');
    expect([await db.transaction(twoWrites), await stored(db)]).toEqual(['a b', 'a b']);
  });

  test("a concurrent caller never sees another's uncommitted row, and keeps its own", async () => {
    const db = await engine.open(BLOG);
    let written = () => {};
    const hasWritten = new Promise<void>((resolve) => (written = resolve));
    const a = failure(
      db.transaction(() =>
        add(db, 'a')
          .then(written)
          .then(() => sleep(50))
          .then(undo),
      ),
    );
    await hasWritten;
    expect(await Promise.all([stored(db), db.findAll(User, { include: { posts: true } })])).toEqual(['', []]);
    await Promise.all([add(db, 'b'), a]);
    expect(await stored(db)).toBe('b');
  });

  test('with a pool of one, helpers join the transaction and other callers wait their turn', async () => {
    const db = await engine.open(BLOG, { pool: 1 });
    const work = (name: string) =>
      db.transaction(() =>
        Promise.all([
          add(db, name),
          db.insertMany(User, [{ name: `${name}2` }]),
          db.findAll(User, { include: { posts: true } }),
        ]),
      );
    await Promise.all([work('a'), work('b'), add(db, 'c')]);
    expect(await stored(db)).toBe('a a2 b b2 c');
  });

  test('a nested transaction is a savepoint', async () => {
    const db = await engine.open(BLOG);
    await db.transaction(async () => {
      await add(db, 'a');
      await fails(
        db.transaction(() => db.transaction(() => add(db, 'b')).then(undo)),
        'Error',
        'undo',
      );
      await fails(
        db.transaction(() => add(db, 'a')),
        'UniqueViolationError',
      );
      await db.transaction(() => add(db, 'c'));
    });
    expect(await stored(db)).toBe('a c');
  });

  test('overlapping savepoints and outer calls take turns, so none is undone with another', async () => {
    const db = await engine.open(BLOG);
    await db.transaction(() =>
      Promise.all([
        failure(
          db.transaction(() =>
            add(db, 'a')
              .then(() => sleep(20))
              .then(undo),
          ),
        ),
        db.transaction(() => add(db, 'b').then(() => sleep(5))),
        sleep(5).then(() => add(db, 'c')),
      ]),
    );
    expect(await stored(db)).toBe('b c');
  });

  test('a savepoint that waits for an outer call fails instead of hanging', async () => {
    const db = await engine.open(BLOG, { busyTimeout: 300 });
    const stuck = db.transaction(() => {
      const outer = sleep(20).then(() => add(db, 'a'));
      return db.transaction(() => outer);
    });
    await fails(stuck, 'TransactionError', /waited too long/);
    expect(await stored(db)).toBe('');
  });

  test('catching a database error never turns a rollback into a reported commit', async () => {
    const db = await engine.open(BLOG);
    const swallowed = db.transaction(async () => {
      await add(db, 'a');
      await fails(add(db, 'a'), 'UniqueViolationError');
      await fails(add(db, 'b'), 'TransactionError', /nested db\.transaction/);
    });
    expect((await fails(swallowed, 'TransactionError', /rolled back/)).cause).toMatchObject({
      name: 'UniqueViolationError',
    });
    expect(await stored(db)).toBe('');
  });

  test("mirrorm's own refusals and a failed insertMany leave the transaction usable", async () => {
    const db = await engine.open(BLOG);
    await db.transaction(async () => {
      await fails(db.insert(User, { name: 1 as never }), 'ValidationError');
      await fails(db.update(User, 9, { age: 1 }), 'NotFoundError');
      await fails(db.insertMany(User, [{ name: 'x' }, { name: 'x' }]), 'UniqueViolationError');
      await add(db, 'a');
    });
    expect(await stored(db)).toBe('a');
  });

  test('a call that was not awaited still counts, and one that starts after the end is refused', async () => {
    const db = await engine.open(BLOG);
    let [late, detached]: Promise<unknown>[] = [];
    let end = () => {};
    const ended = new Promise<void>((resolve) => (end = resolve));
    await db.transaction(() => {
      void add(db, 'a');
      void db.insertMany(User, [{ name: 'b' }]);
      void db.upsert(User, { id: 50, name: 'c' }, { on: 'id' });
      late = failure(ended.then(() => add(db, 'late')));
      detached = db.outsideTransaction(() => ended.then(() => add(db, 'detached')));
    });
    end();
    expect(await late).toMatchObject({
      name: 'TransactionError',
      message: expect.stringContaining('outsideTransaction'),
    });
    await detached;
    expect(await stored(db)).toBe('a b c detached');
    await fails(
      db.transaction(() => void add(db, 'a').catch(() => {})),
      'TransactionError',
      /rolled back/,
    );
  });

  test('read-only transactions refuse writes, raw ones too', async () => {
    const db = await engine.open(BLOG);
    await add(db, 'a');
    const readOnly = <T>(work: () => Promise<T>) => db.transaction(work, { readOnly: true });
    expect(await readOnly(() => stored(db))).toBe('a');
    for (const write of [
      () => add(db, 'b'),
      () => db.insertMany(User, [{ name: 'b' }]),
      () => sql`delete from "user"`.execute(db.kysely()),
      () => sql`drop table post_tags`.execute(db.kysely()),
    ] as (() => Promise<unknown>)[]) {
      await fails(readOnly(write), 'TransactionError', /read-only/);
      await fails(
        db.transaction(() => readOnly(write)),
        'TransactionError',
        /read-only/,
      );
    }
    await db.transaction(() => readOnly(() => stored(db)).then(() => add(db, 'c')));
    expect(await stored(db)).toBe('a c');
  });

  test('what cannot work is refused', async () => {
    const db = await engine.open(BLOG);
    await fails(db.findAll(User, { lock: 'update' }), 'TransactionError', /inside db\.transaction/);
    await fails(
      db.transaction(() => db.transaction(() => 1, { isolation: 'serializable' })),
      'TransactionError',
      /outermost/,
    );
    await fails(
      db.transaction(() => 1, { isolation: 'serializable; --' as never }),
      'TransactionError',
      /isolation must be/,
    );
    await fails(db.transaction({} as never), 'TransactionError', /function/);
    await fails(
      db.transaction(() => db.close()),
      'TransactionError',
      /Close after/,
    );
    await fails(
      db.transaction(() => db.migrate()),
      'TransactionError',
      /outside/,
    );
  });

  test('a transaction of one database leaves another alone', async () => {
    const [a, b] = [await engine.open(BLOG), await engine.open(BLOG)];
    await failure(
      a.transaction(() =>
        b
          .transaction(() => Promise.all([add(a, 'x'), add(b, 'y')]))
          .then(() => add(b, 'z'))
          .then(undo),
      ),
    );
    expect([await stored(a), await stored(b)]).toEqual(['', 'y z']);
  });

  test('close waits for work under way, and refuses new work', async () => {
    const db = await engine.open(BLOG);
    const running = db.transaction(() =>
      sleep(30)
        .then(() => add(db, 'a'))
        .then(() => stored(db)),
    );
    const closed = db[Symbol.asyncDispose]();
    await fails(db.count(User), 'ConnectionError', /closed/);
    expect(await Promise.race([running, closed])).toBe('a');
    await Promise.all([closed, db.close()]);
  });

  test('a call takes its turn behind a nested transaction that lasts longer than busyTimeout', async () => {
    const db = await engine.open(BLOG, { busyTimeout: 200 });
    await db.transaction(() => Promise.all([db.transaction(() => sleep(500).then(() => add(db, 'a'))), add(db, 'b')]));
    expect(await stored(db)).toBe('a b');
  });

  test('a thenable that starts its work in then does so where it was returned', async () => {
    const db = await engine.open(BLOG);
    const lazily = <T>(work: () => Promise<T>): PromiseLike<T> => ({
      // biome-ignore lint/suspicious/noThenProperty: the thenable is what is tested
      then: (resolve, reject) => work().then(resolve, reject),
    });
    let detached: Promise<unknown> | undefined;
    const work = async () => {
      await add(db, 'a');
      await failure(db.transaction(() => lazily(() => add(db, 'b').then(undo))));
      expect(await stored(db)).toBe('a');
      detached = Promise.resolve(db.outsideTransaction(() => lazily(() => add(db, 'c'))));
      await undo();
    };
    await fails(
      db.transaction(() => lazily(work)),
      'Error',
      'undo',
    );
    await detached;
    expect(await stored(db)).toBe('c');
  });

  test('a rejected insertMany that nobody awaits stops the commit, as a caught updateMany does', async () => {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [{ name: 'a' }, { name: 'b' }]);
    const notAwaited = async () => {
      await add(db, 'c');
      db.insertMany(User, [{ name: 'd' }, { name: 'a' }]).catch(() => {});
    };
    const caught = () => add(db, 'c').then(() => failure(db.updateMany(User, { name: 'b' }, { name: 'a' })));
    await fails(db.transaction(notAwaited), 'TransactionError', /rolled back/);
    await fails(db.transaction(caught), 'TransactionError', /rolled back/);
    expect(await stored(db)).toBe('a b');
  });

  test('a long queue of savepoints is no deadlock', async () => {
    const db = await engine.open(BLOG, { busyTimeout: 1000 });
    await db.transaction(() =>
      Promise.all([...'abcdefghijkl'].map((name) => db.transaction(() => sleep(100).then(() => add(db, name))))),
    );
    expect(await db.count(User)).toBe(12);
  });
});

test('a call waits without limit behind a nested transaction that keeps running statements', async () => {
  await using db = await connect(':memory:', { entities: BLOG, busyTimeout: 1 });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const busy = async () => {
    for (let second = 0; second < 60; second++) {
      await db.count(User);
      await vi.advanceTimersByTimeAsync(1000);
    }
  };
  await db.transaction(() => Promise.all([db.transaction(busy), add(db, 'a')]));
  expect(await stored(db)).toBe('a');
});
