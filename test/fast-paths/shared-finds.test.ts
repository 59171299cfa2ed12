import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import type { QueryEvent } from 'mirrorm';
import { beforeEach, expect, test, vi } from 'vitest';
import { open } from '../connection/postgres-calls.js';
import { AllTypes, anyRow } from '../support/all-types.js';
import { BLOG, Post, User } from '../support/blog.js';
import { createStore, failure } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { relayTo } from '../support/relay.js';

// The clock stands still, so that a busy machine cannot end a batch early.
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] });
  return () => vi.useRealTimers();
});

async function withUsers(options = {}) {
  const store = await createStore('postgres');
  const db = await store.connect(BLOG, options);
  await db.insertMany(User, [{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
  store.queries.length = 0;
  return { store, db };
}

const sharing = (events: QueryEvent[]) => events.map((event) => event.sharedBy);

test('finds that share a statement give what each gives alone, and no object twice', async () => {
  const store = await createStore('postgres');
  const db = await store.connect([AllTypes]);
  await db.insertMany(AllTypes, fc.sample(anyRow, { seed: 16, numRuns: 20 }));
  const anyOptions = fc.constantFrom(undefined, { primary: true }, { select: ['blob', 'json'] as never });
  const agree = fc.asyncProperty(fc.array(fc.nat(24), { minLength: 2 }), anyOptions, async (keys, options) => {
    const alone = [];
    for (const key of keys) {
      alone.push(await db.find(AllTypes, key, options));
    }
    const together = await Promise.all(keys.map((key) => db.find(AllTypes, key, options)));
    expect(together).toStrictEqual(alone);
    expect(store.queries.at(-1)!.sharedBy).toBe(keys.length);
    const objects = together.flatMap((row) => [row, row?.blob, row?.json]).filter((part) => Object(part) === part);
    expect(new Set(objects).size).toBe(objects.length);
  });
  // No timer fires from here on.
  vi.useRealTimers().useFakeTimers();
  await fc.assert(agree, { seed: 16, numRuns: 30 });
});

test.each([
  ['bigint', 'bigint', '9007199254740993', [2n ** 53n + 1n], 2n ** 53n],
  ['integer', 'smallint', '7', [7], 2 ** 40],
  ['decimal', 'numeric', '1.50', ['1.5', '1.500'], '1.51'],
  ['text', 'text collate nocase', "'É,\"x'", ['é,"X', 'e,"x'], 'NULL'],
  ['text', 'char(4)', "'ab'", ['ab', 'ab '], 'ab  c'],
  ['text', 'varchar(2)', "'ab'", ['ab'], 'abc'],
  ['text', 'inet', "'::1'", ['0:0::1', '::1/128'], '::2'],
  ['blob', 'bytea', "'\\x005c'", [Uint8Array.of(0, 92)], Uint8Array.of(0)],
  ['datetime', 'timestamptz(3)', "'1970-01-01 00:00:00.001Z'", [new Date(1)], new Date(2)],
] as const)('a %s key stored as %s is found under each spelling', async (type, declared, stored, spellings, other) => {
  const store = await createStore('postgres');
  await store.exec(`create collation nocase (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
    create table item (a ${declared}, b int, primary key (a, b)); insert into item values (${stored}, 1), (${stored}, 2)`);
  const Item = entity('item', { a: { type, primary: true }, b: { type: 'integer', primary: true } });
  const db = await store.connect([Item], { migrate: 'off' });
  const found = await Promise.all([...spellings, other].map((a) => db.find(Item, { a, b: 2 } as never)));
  expect(found.map((row) => row?.b)).toEqual([...spellings.map(() => 2), undefined]);
  expect(store.queries.at(-1)).toMatchObject({ sharedBy: expect.any(Number), rowCount: 0 });
});

test('a row that cannot be read, or a key that the server refuses, fails only its caller', async () => {
  const store = await createStore('postgres');
  await store.exec(`create table host (address inet primary key, n bigint not null);
    insert into host values ('::1', 1), ('::2', 9007199254740993)`);
  const Host = entity('host', { address: { type: 'text', primary: true }, n: 'integer' });
  const db = await store.connect([Host], { migrate: 'off' });
  const outcomes = (keys: string[]) =>
    Promise.all(
      keys.map((key) =>
        db.find(Host, key as never).then(
          (row) => row.n,
          (error) => error.name,
        ),
      ),
    );
  expect(await outcomes(['::2', '::1'])).toEqual(['DecodeError', 1]);
  expect(await outcomes(['::1', 'no address', '::2'])).toEqual([1, 'QueryError', 'DecodeError']);
});

test('a wait that runs out is not repeated, and each caller gets an error of its own', async () => {
  const { store, db } = await withUsers({ queryTimeout: 500 });
  await store.exec('begin; lock table "user"');
  const [first, second] = await Promise.all([1, 2].map((id) => failure(db.find(User, id))));
  expect(second).not.toBe(first);
  expect(second).toBeInstanceOf(first!.constructor);
  expect(second).toMatchObject({ name: 'QueryError', code: 'QUERY', message: first!.message });
  expect(store.queries).toMatchObject(Array(2).fill({ sharedBy: 2, error: 'QUERY' }));
});

test('listeners hear of each call in its own context, with its own key', async () => {
  const request = new AsyncLocalStorage<number>();
  const heard: unknown[] = [];
  const log = ({ values, rowCount, sharedBy }: QueryEvent) =>
    heard.push([request.getStore(), values, rowCount, sharedBy]);
  const { db } = await withUsers({ log, logValues: true });
  heard.length = 0;
  await Promise.all([1, 9].map((id) => request.run(id, () => db.find(User, id))));
  request.disable();
  expect(heard).toEqual([
    [1, [1], 1, 2],
    [9, [9], 0, 2],
  ]);
});

test('a transaction, a route, a signal and withDeleted stay with their caller', async () => {
  const { store, db } = await withUsers();
  await db.delete(Post, (await db.insert(Post, { title: 'gone', authorId: 1 })).id);
  const seen = await db.transaction(async () => {
    await db.update(User, 1, { name: 'uncommitted' });
    store.queries.length = 0;
    return Promise.all([db.outsideTransaction(() => db.find(User, 1)), db.find(User, 1), db.find(User, 2)]);
  });
  expect(seen.map((user) => user!.name)).toEqual(['a', 'uncommitted', 'b']);

  const controller = new AbortController();
  const aborted = failure(db.find(User, 1, { signal: controller.signal }));
  const others = [db.find(User, 2, {}), db.find(User, 2, { primary: true })];
  const posts = [db.find(Post, 1, {}), db.find(Post, 1, { withDeleted: true })];
  controller.abort(new Error('enough'));
  expect((await aborted).message).toBe('enough');
  expect((await Promise.all([...others, ...posts])).map((row) => row?.id)).toEqual([2, 2, undefined, 1]);
  expect(sharing(store.queries).filter(Boolean)).toEqual([]);
});

test('a find that comes much later does not share the wait of an earlier one', async () => {
  const { store, db } = await withUsers();
  const early = db.find(User, 1);
  vi.advanceTimersByTime(1000);
  await Promise.all([early, db.find(User, 2), db.find(User, 3)]);
  expect(sharing(store.queries).sort()).toEqual([2, 2, undefined]);
});

test('600 finds take two round trips, and a find sees a write that was acknowledged', async () => {
  const { store } = await withUsers();
  const relay = await relayTo(store.url);
  const db = await open(relay.url, { pool: 1 });
  const before = relay.roundTrips;
  await Promise.all(Array.from({ length: 600 }, (_, id) => db.find(User, id)));
  expect(relay.roundTrips - before).toBe(2);

  // The pool serves in order, so the write lands between the two finds.
  const early = db.find(User, 1);
  const late = db.update(User, 1, { name: 'new' }).then(() => db.find(User, 1));
  expect([(await early)!.name, (await late)!.name]).toEqual(['a', 'new']);
});

test('a key that its caller changes after the call still finds its own row', async () => {
  const Day = entity('day', { at: { type: 'datetime', primary: true } });
  const db = await (await createStore('postgres')).connect([Day]);
  const days = await db.insertMany(Day, [{ at: new Date(1) }, { at: new Date(2) }]);
  const key = new Date(1);
  const finds = days.map(() => {
    const found = db.find(Day, key);
    key.setTime(key.getTime() + 1);
    return found;
  });
  expect(await Promise.all(finds)).toEqual(days);
});
