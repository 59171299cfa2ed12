import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Database, sql } from 'mirrorm';
import { expect, test } from 'vitest';
import { BLOG, names, User } from '../support/blog.js';
import { collect, createStore, eachEngineAndMemory, fails, failure, testEngine } from '../support/engines.js';

const add = (db: Database, name: string) => db.insert(User, { name });
const stored = async (db: Database) => names(await db.findAll(User, { orderBy: { name: 'asc' } })).join(' ');
const never = () => new Promise<never>(() => {});
const reason = new Error('stop');

function aborter() {
  const controller = new AbortController();
  return { signal: controller.signal, abort: () => controller.abort(reason) };
}

eachEngineAndMemory((engine) => {
  test('an aborted signal starts nothing, a live one changes nothing, and any other value is refused', async () => {
    const db = await engine.open(BLOG);
    await add(db, 'a');
    const calls = (signal: AbortSignal) => [
      db.findAll(User, { include: { posts: true }, signal }),
      collect(db.stream(User, { signal })),
      db.query(User, 'select * from "user"', { signal }),
      db.transaction(() => db.findAll(User, { signal }), { signal }),
    ];
    const { signal, abort } = aborter();
    expect((await Promise.all(calls(signal))).map(names)).toEqual(Array(4).fill(['a']));
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    abort();
    expect(await Promise.all(calls(signal).map(failure))).toEqual(Array(4).fill(reason));
    await Promise.all(calls(new AbortController() as never).map((call) => fails(call, 'QueryError', /AbortSignal/)));
  });

  test('an abort rolls a transaction back while its function waits, and its later calls fail', async () => {
    const db = await engine.open(BLOG, { pool: 1 });
    const { signal, abort } = aborter();
    let late: Promise<unknown> | undefined;
    const work = () =>
      db.transaction(async () => {
        await add(db, 'a');
        late = failure(sleep(20).then(() => add(db, 'late')));
        abort();
        await never();
      });
    expect([await failure(db.transaction(work, { signal })), await late]).toEqual([reason, reason]);
    await add(db, 'b');
    expect(await stored(db)).toBe('b');
  });

  test('the signal of a nested transaction, or of a call that waits behind it, spares the outer one', async () => {
    const db = await engine.open(BLOG);
    const [inner, waiting] = [aborter(), aborter()];
    await db.transaction(async () => {
      const nested = failure(db.transaction(() => add(db, 'a').then(never), { signal: inner.signal }));
      const read = failure(db.findAll(User, { signal: waiting.signal }));
      waiting.abort();
      expect(await read).toBe(reason);
      await sleep(20);
      inner.abort();
      expect(await nested).toBe(reason);
      await add(db, 'b');
    });
    expect(await stored(db)).toBe('b');
  });

  test('an abort ends the wait for a connection', async () => {
    const db = await engine.open(BLOG, { pool: 1, busyTimeout: 600_000 });
    const { signal, abort } = aborter();
    await db.transaction(async () => {
      const waiting = db.outsideTransaction(() => failure(db.transaction(() => add(db, 'a'), { signal })));
      await sleep(5).then(abort);
      expect(await waiting).toBe(reason);
    });
    expect(await stored(db)).toBe('');
  });

  test.each([false, true])('a stream stops at its next row (in a transaction: %s)', async (inTransaction) => {
    const db = await engine.open(BLOG);
    await db.insertMany(User, [{ name: 'a' }, { name: 'b' }]);
    const { signal, abort } = aborter();
    const read = async () => {
      const rows = db.stream(User, { signal });
      await rows.next();
      abort();
      expect(await failure(rows.next())).toBe(reason);
      await add(db, 'c');
    };
    await (inTransaction ? db.transaction(read) : read());
    expect(await stored(db)).toBe('a b c');
  });

  test('close gives up on a transaction that hangs, rolls it back, and fails those who wait', async () => {
    const db = await engine.open(BLOG, { pool: 1, busyTimeout: 300 });
    let resume = () => {};
    const resumed = new Promise<void>((resolve) => (resume = resolve));
    const hanging = failure(db.transaction(() => add(db, 'a').then(() => resumed)));
    const waiting = failure(db.transaction(() => add(db, 'b')));
    await db.close();
    resume();
    expect([(await hanging).name, (await waiting).name]).toEqual([
      'ConnectionError',
      expect.stringMatching(/^(Busy|Connection)Error$/),
    ]);
  });
});

test('sqlite: an abort ends the wait for another process, and frees the snapshot of a stream that nobody reads', async () => {
  const store = await createStore('sqlite');
  const [holder, db] = [await store.connect(BLOG), await store.connect(BLOG, { busyTimeout: 600_000 })];
  const timeOut = () => db.transaction(() => {}, { signal: AbortSignal.timeout(10) });
  await holder.transaction(() => fails(timeOut, 'TimeoutError'));
  await add(db, 'a');
  const { signal, abort } = aborter();
  await db.stream(User, { signal }).next();
  await add(db, 'b');
  const isAllFolded = async () => (await store.rows('pragma wal_checkpoint')).every(([, log, done]) => log === done);
  expect(await isAllFolded()).toBe(false);
  abort();
  await expect.poll(isAllFolded).toBe(true);
});

test('postgres: a statement that is cancelled in a transaction spoils it, as any failed one does', async () => {
  const db = await testEngine('postgres').open(BLOG);
  const slow = sql`select "user".* from "user", pg_sleep(600)`;
  const swallowed = db.transaction(async () => {
    await add(db, 'a');
    await fails(db.query(User, slow, { signal: AbortSignal.timeout(50) }), 'TimeoutError');
  });
  await fails(swallowed, 'TransactionError', /cancelled by its signal/);
  const work = () => add(db, 'b').then(() => db.query(User, slow));
  await fails(db.transaction(work, { signal: AbortSignal.timeout(100) }), 'TimeoutError');
  expect(await stored(db)).toBe('');
});
