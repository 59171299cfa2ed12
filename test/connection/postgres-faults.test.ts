import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BLOG, User } from '../support/blog.js';
import { createStore, fails, failure } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { relayTo } from '../support/relay.js';
import { lockWaiters, open, scalar } from './postgres-calls.js';

describe('a statement that takes too long', () => {
  test('is cancelled by queryTimeout, and a savepoint contains that', async () => {
    const store = await createStore('postgres');
    const db = await store.connect(BLOG, { queryTimeout: 400, pool: 1 });
    await store.exec('begin; lock table "user"');
    await fails(db.insert(User, { name: 'late' }), 'QueryError', /more than 400 ms.*queryTimeout/);
    await lockWaiters(store, 'user', 0);
    await store.exec('rollback');
    await db.transaction(async () => {
      await fails(
        db.transaction(() => scalar(db, 'select pg_sleep(30)')),
        'QueryError',
        /queryTimeout/,
      );
      await db.insert(User, { name: 'kept' });
    });
    expect(await store.rows('select name from "user"')).toEqual([['kept']]);
  });

  test('is not cut if it migrates', async () => {
    const store = await createStore('postgres');
    await store.connect([entity('row', { n: 'integer' })]);
    await store.exec('begin; lock table "row"');
    const Next = entity('row', { n: 'integer', more: { type: 'text', nullable: true } });
    const migrating = store.connect([Next], { queryTimeout: 300 });
    await lockWaiters(store, 'row', 1);
    await sleep(500);
    await store.exec('rollback');
    const db = await migrating;
    expect(db.startup.steps).toHaveLength(1);
    await fails(scalar(db, 'select pg_sleep(30)'), 'QueryError', /queryTimeout/);
  });

  test('is cancelled by a signal, which also ends a wait for a connection', async () => {
    const store = await createStore('postgres');
    const db = await store.connect(BLOG, { pool: 1 });
    await store.exec('begin; lock table "user"');
    const [running, waiting] = [new AbortController(), new AbortController()];
    const first = failure(db.findAll(User, { signal: running.signal }));
    const second = failure(db.findAll(User, { signal: waiting.signal }));
    await lockWaiters(store, 'user', 1);
    waiting.abort();
    expect(await second).toBe(waiting.signal.reason);
    running.abort();
    expect(await first).toBe(running.signal.reason);
    await lockWaiters(store, 'user', 0);
    await store.exec('rollback');
    expect(await db.count(User)).toBe(0);
  });

  test('keeps its result if the cancel comes late, and that cancel hits no later statement', async () => {
    const store = await createStore('postgres');
    const relay = await relayTo(store.url);
    const db = await open(relay.url, { pool: 1, queryTimeout: 600 });
    let passCancelOn!: () => void;
    relay.cancelsWaitFor = new Promise<void>((resolve) => (passCancelOn = resolve));
    await store.exec('begin; lock table "user"');
    const both = db.transaction(async () => [await db.count(User), await scalar(db, "select 'done', pg_sleep(0.2)")]);
    await vi.waitFor(() => expect(relay.cancels).toBe(1), 5000);
    const before = relay.roundTrips;
    await store.exec('rollback');
    await vi.waitFor(() => expect(relay.roundTrips).toBeGreaterThan(before), { timeout: 5000, interval: 5 });
    // A second statement that did not wait for the cancel would be running by now.
    await sleep(50);
    passCancelOn();
    expect(await both).toEqual([0, 'done']);
    await db.close();
  });
});

describe('a network that goes silent', () => {
  // These mostly wait, so they share one silence.
  test('ends every call and close, and a replica behind it is left out', async () => {
    const store = await createStore('postgres');
    await store.connect(BLOG);
    const relay = await relayTo(store.url);
    const [plain, timed, committing, idle, busy, replicated] = await Promise.all([
      open(relay.url, { busyTimeout: 1000 }),
      open(relay.url, { queryTimeout: 1000 }),
      open(relay.url, { busyTimeout: 1000 }),
      open(relay.url),
      open(relay.url, { busyTimeout: 1000 }),
      open(store.url, { replicas: [relay.url], busyTimeout: 1000, pool: 1 }),
    ]);
    let commit!: Promise<unknown>;
    await new Promise((begun) => {
      commit = committing.transaction(() => {
        relay.isSilent = true;
        begun(undefined);
      });
    });
    const [reads] = await Promise.all([
      Promise.all([replicated.count(User), replicated.count(User)]),
      fails(plain.count(User), 'ConnectionError', /stopped answering/),
      fails(timed.count(User), 'ConnectionError', /did not answer/),
      fails(commit, 'ConnectionError', /may or may not/),
      fails(open(relay.url, { busyTimeout: 1000 }), 'ConnectionError', /connecting took more than/),
      fails(busy.count(User), 'ConnectionError'),
      busy.close(),
      idle.close(),
    ]);
    expect(reads).toEqual([0, 0]);

    relay.isSilent = false;
    expect([await plain.count(User), await timed.count(User)]).toEqual([0, 0]);
    const asksReplica = async () => {
      const before = relay.roundTrips;
      await replicated.count(User);
      return relay.roundTrips > before;
    };
    expect(await asksReplica()).toBe(false);
    const now = Date.now;
    const later = vi.spyOn(Date, 'now').mockImplementation(() => now() + 11_000);
    onTestFinished(() => later.mockRestore());
    await vi.waitFor(async () => expect(await asksReplica()).toBe(true), 5000);
    await Promise.all([plain, timed, committing, replicated].map((db) => db.close()));
  });

  test('for one connection ends its call, while a slow statement goes on', async () => {
    const store = await createStore('postgres');
    const relay = await relayTo(store.url);
    const db = await open(relay.url, { busyTimeout: 1000 });
    const healthy = await store.connect(BLOG, { busyTimeout: 1000 });
    relay.dropOpenConnections();
    const slow = scalar(healthy, "select 'done', pg_sleep(2.5)");
    await fails(db.count(User), 'ConnectionError', /stopped answering/);
    expect([await slow, await db.count(User)]).toEqual(['done', 0]);
    await db.close();
  });

  test('ends a large write that its one connection no longer takes', async () => {
    const relay = await relayTo((await createStore('postgres')).url);
    const db = await open(relay.url, { busyTimeout: 1000, pool: 1 });
    relay.stallOpenConnections();
    await fails(db.insert(User, { name: 'x'.repeat(20_000_000) }), 'ConnectionError', /stopped answering/);
    expect(await db.count(User)).toBe(0);
  });
});

test('a malformed message fails its call, and a log function that rejects only warns', async () => {
  const relay = await relayTo((await createStore('postgres')).url);
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const db = await open(relay.url, { log: () => Promise.reject(new Error('no log')) });
  relay.garbage = Buffer.from([84, 0, 0, 0, 6, 0, 9]);
  await fails(db.count(User), 'ConnectionError', /cannot be read/);
  relay.garbage = undefined;
  expect(await db.count(User)).toBe(0);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('no log'));
});

describe('a session that the server spoils', () => {
  test('is replaced when it turns read-only, and so are the others', async () => {
    const store = await createStore('postgres');
    const db = await store.connect(BLOG, { pool: 3 });
    const turnAll = () => {
      const turn = "select set_config('default_transaction_read_only', 'on', false), pg_sleep(0.1)";
      return Promise.all([1, 2, 3].map(() => scalar(db, turn)));
    };
    await turnAll();
    await db.insert(User, { name: 'a' });
    await turnAll();
    const write = (name: string) => db.transaction(() => db.insert(User, { name }));
    await fails(write('b'), 'ConnectionError', /read-only.*failover/);
    await Promise.all(['b', 'c', 'd'].map(write));
    expect(await db.count(User)).toBe(4);
  });

  test('is kept when the caller asked for read-only', async () => {
    const db = await (await createStore('postgres')).connect(BLOG, { pool: 1 });
    const pid = await scalar(db, 'select pg_backend_pid()');
    const write = () => scalar(db, `insert into "user" (name) values ('a')`);
    await fails(db.transaction(write, { readOnly: true }), 'TransactionError', /read-only/);
    await fails(
      db.transaction(() => db.transaction(write, { readOnly: true })),
      'TransactionError',
      /read-only/,
    );
    await fails(
      db.transaction(() => scalar(db, 'set transaction read only').then(write)),
      'TransactionError',
    );
    expect(await scalar(db, 'select pg_backend_pid()')).toBe(pid);
  });

  test('is replaced when a time limit ends it, and the error says why', async () => {
    const db = await (await createStore('postgres')).connect(BLOG, { pool: 1 });
    const idles = db.transaction(async () => {
      await scalar(db, 'set local idle_in_transaction_session_timeout = 10');
      await sleep(300);
      await db.count(User);
    });
    await fails(idles, 'ConnectionError', /idle-in-transaction timeout/);
    // PostgreSQL 17 has the setting that ends a running statement with its session.
    const hasLimit = await scalar(db, "select count(*) from pg_settings where name = 'transaction_timeout'");
    const limit = hasLimit ? 'set local transaction_timeout = 50' : 'select pg_terminate_backend(pg_backend_pid())';
    const runs = db.transaction(() => scalar(db, limit).then(() => scalar(db, 'select pg_sleep(30)')));
    await fails(runs, 'ConnectionError', /terminating connection/);
    expect((await db.insert(User, { name: 'a' })).id).toBe(1);
  });
});

test('close cancels what is still running after busyTimeout, and rolls back what is open', async () => {
  const store = await createStore('postgres');
  const db = await store.connect(BLOG, { pool: 2, busyTimeout: 300 });
  let resume!: () => void;
  let stuck!: Promise<unknown>;
  await new Promise((inserted) => {
    stuck = db.transaction(async () => {
      inserted(await db.insert(User, { name: 'a' }));
      await new Promise<void>((resolve) => (resume = resolve));
    });
  });
  const sleeping = 'select pg_sleep(30), (select count(*) from post)';
  await Promise.all([fails(scalar(db, sleeping), 'ConnectionError', /closed/), db.close()]);
  await store.exec('begin; set local lock_timeout = 5000; lock table "user", post; commit');
  resume();
  await fails(stuck, 'ConnectionError');
  expect(await store.rows('select count(*) from "user"')).toEqual([[0]]);
});
