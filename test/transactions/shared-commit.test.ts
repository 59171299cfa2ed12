import { AsyncLocalStorage } from 'node:async_hooks';
import { readFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { sql } from 'kysely';
import type { ConnectOptions } from 'mirrorm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { collect, createStore, fails } from '../support/engines.js';
import { entity } from '../support/entity.js';
import { runNode, worker } from '../support/processes.js';

const Item = entity('item', {
  name: { type: 'text', unique: true },
  parent: { type: 'integer', nullable: true },
  data: { type: 'blob', nullable: true },
});
const Parent = entity('parent', {});

const table = (name = 'unique', parent = '') => `create table parent (id integer primary key);
  create table item (id integer primary key, name text not null ${name}, parent integer ${parent}, data blob);`;
const DEFERRED = table('unique', 'references parent deferrable initially deferred');

async function setUp(schema = table(), options: Partial<ConnectOptions> = {}) {
  const store = await createStore('sqlite');
  await store.exec(schema);
  const db = await store.connect([Item, Parent], { migrate: 'off', ...options });
  const outsider = new Sqlite(store.url);
  onTestFinished(() => void outsider.close());
  const names = () => outsider.prepare('select name from item order by id').pluck().all();
  const commitsOf = async (work: () => Promise<unknown>) => {
    const before = commitsInLog(store.url);
    await work();
    return commitsInLog(store.url) - before;
  };
  const add = (name: string, more = {}) => db.insert(Item, { name, ...more });
  return { store, db, outsider, names, commitsOf, add };
}

/** The write-ahead log is a header and frames. Of a transaction's frames, only the last gives the file's size. */
function commitsInLog(file: string) {
  const log = readFileSync(`${file}-wal`);
  let commits = 0;
  for (let frame = 32; frame < log.length; frame += 24 + log.readUInt32BE(8)) {
    commits += Math.sign(log.readUInt32BE(frame + 4));
  }
  return commits;
}

const numbered = (count: number) => Array.from({ length: count }, (_, n) => `n${n}`);
const outcomes = async (calls: Promise<unknown>[]) =>
  (await Promise.allSettled(calls)).map((call) => (call.status === 'fulfilled' ? 'ok' : call.reason.name));
const turn = () => new Promise((resolve) => setImmediate(resolve));

describe('who shares a commit', () => {
  test('writes of every small kind, and the reads between them see just the earlier ones', async () => {
    const { db, add, commitsOf, names } = await setUp();
    const counts: Promise<number>[] = [];
    const calls = () =>
      Promise.all([
        add('a'),
        counts.push(db.count(Item)),
        db.insertMany(Item, [{ name: 'b' }, { name: 'c' }, { name: 'd' }]),
        db.update(Item, 1, { name: 'A' }),
        counts.push(db.count(Item)),
        db.delete(Item, 2),
        db.upsert(
          Item,
          ['c', 'e'].map((name) => ({ name, parent: 1 })),
          { on: 'name' },
        ),
        db.updateMany(Item, { name: 'd' }, { name: 'D' }),
        counts.push(db.count(Item)),
      ]);
    expect(await commitsOf(calls)).toBe(1);
    expect(await Promise.all(counts)).toEqual([1, 4, 4]);
    expect(names()).toEqual(['A', 'c', 'D', 'e']);
  });

  test("Kysely's writes", async () => {
    const { db, commitsOf } = await setUp();
    const add = (name: string) => sql`insert into item (name) values (${name})`.execute(db.kysely());
    expect(await commitsOf(() => Promise.all(numbered(20).map(add)))).toBe(1);
  });

  test('writes from separate callbacks of one turn, also after a lone writer', async () => {
    const { add, commitsOf } = await setUp();
    const inCallback = (name: string) => new Promise((resolve) => setImmediate(() => resolve(add(name))));
    await add('lone');
    await add('still lone');
    expect(await commitsOf(() => Promise.all(numbered(20).map(inCallback)))).toBe(1);
  });

  test('callers that loop, while a lone writer does not wait for the event loop', async () => {
    const { add, commitsOf } = await setUp();
    await add('first');
    let hasTurned = false;
    setImmediate(() => {
      hasTurned = true;
    });
    const loop = async (caller: string) => {
      for (const name of numbered(10)) {
        await add(caller + name);
      }
    };
    await loop('lone');
    expect(hasTurned).toBe(false);
    expect(await commitsOf(() => Promise.all(['a', 'b'].map(loop)))).toBeLessThanOrEqual(12);
  });

  test('writes that waited for a transaction', async () => {
    const { db, add, commitsOf, names } = await setUp(table(), { busyTimeout: 1_000_000 });
    const calls = () => Promise.all([db.transaction(() => turn().then(() => add('inner'))), add('a'), add('b')]);
    expect(await commitsOf(calls)).toBe(2);
    expect(names()).toEqual(['inner', 'a', 'b']);
  });

  test('not a large write, nor SQL that no transaction may hold', async () => {
    const { db, add, commitsOf } = await setUp();
    const rows = numbered(101).map((name) => ({ name }));
    expect(await commitsOf(() => Promise.all([add('a'), db.insertMany(Item, rows), add('b')]))).toBe(3);
    await turn();
    const vacuum = () => sql`vacuum`.execute(db.kysely());
    expect(
      await outcomes([add('c'), vacuum(), sql`insert into item (name) values ('d')`.execute(db.kysely())]),
    ).toEqual(['ok', 'ok', 'ok']);
  });

  test('under fake timers', async () => {
    const { add, commitsOf } = await setUp();
    vi.useFakeTimers({ toFake: ['setImmediate', 'setTimeout', 'Date', 'performance', 'queueMicrotask'] });
    onTestFinished(() => void vi.useRealTimers());
    expect(await commitsOf(() => Promise.all(numbered(5).map((name) => add(name))))).toBe(1);
  });

  test("under node:test's fake timers, set before the import", async () => {
    const { store } = await setUp();
    expect((await runNode([worker('fake-timers'), store.url])).stdout).toBe('1,2,3,4\n');
  });
});

describe('until the commit', () => {
  test('no instance changes, no listener hears, and no other connection sees a row', async () => {
    const seen: unknown[] = [];
    const instance = Object.assign(Object.create(Item.prototype), { name: 'a' });
    const trigger = "create trigger look after insert on item when new.name = 'b' begin select look(); end";
    const look = () => seen.push([instance.id, store.queries.length, names()]);
    const { db, store, add, names } = await setUp(table() + trigger, {
      onConnect: (handle) => (handle as unknown as Sqlite.Database).function('look', look),
    });
    store.queries.length = 0;
    await Promise.all([db.insert(instance).then(() => seen.push([instance.id, names()])), add('b')]);
    expect(seen).toEqual([
      [undefined, 0, []],
      [1, ['a', 'b']],
    ]);
  });

  test('a caller may reuse its buffer and its patch', async () => {
    const { db, add, store } = await setUp();
    const data = Buffer.alloc(1);
    const items = await Promise.all([1, 2].map((n) => add(`${n}`, { data: data.fill(n) })));
    const patch = { parent: 0 };
    await Promise.all(items.map((item) => db.update(item, Object.assign(patch, { parent: item.id }))));
    expect(items.map(({ parent }) => parent)).toEqual([1, 2]);
    expect((await store.rows('select hex(data) from item')).flat()).toEqual(['01', '02']);
  });
});

test('writes of one instance that are not awaited end as if each had run at once', async () => {
  const columns = { a: 'integer', b: 'integer' } as const;
  const [Plain, Versioned] = [entity('plain', columns), entity('versioned', { ...columns, v: { role: 'version' } })];
  const db = await (await createStore('sqlite')).connect([Plain, Versioned]);
  for (const Row of [Plain, Versioned]) {
    const row = Object.assign(Reflect.construct(Row, []), { a: 0, b: 0 });
    await turn();
    await Promise.all([db.insert(row), db.update(row, { a: 1 }), db.update(row, { b: 1 }), db.update(row)]);
    expect([row, await db.find(Row, 1)]).toMatchObject([{ id: 1, a: 1, b: 1 }, row]);

    await turn();
    const first = db.update(row, { a: 2, b: 2 });
    row.a = 3;
    await Promise.all([first, db.update(row)]);
    expect([row, await db.find(Row, 1)]).toMatchObject([{ a: 3, b: 2 }, row]);

    await turn();
    const [early, later] = [db.update(row, { a: 5 }), db.update(row)];
    await early;
    await Promise.all([later, db.update(row, { b: 5 })]);
    expect([row, await db.find(Row, 1)]).toMatchObject([{ a: 5, b: 5 }, row]);

    await turn();
    await outcomes([db.insert(row), db.update(row, { b: 6 }), db.updateMany(Row, { id: 1 }, { b: 7 })]);
    expect(await db.find(Row, 1)).toMatchObject({ b: 7 });
    Object.assign(row, await db.find(Row, 1));

    await turn();
    const calls = [db.update(row, { id: 'bad' }), db.update(row, { b: 4 }), db.delete(row)];
    expect([(await outcomes(calls)).slice(1), await db.count(Row)]).toEqual([['ok', 'ok'], 0]);
  }
});

test.each(['insertMany', 'transaction', 'stale update'])(
  'writes of one instance keep their order beside an unrelated %s',
  async (neighbour) => {
    const Row = entity('row', { n: 'integer', v: { role: 'version' } });
    const db = await (await createStore('sqlite')).connect([Row]);
    const other = await db.insert(Row, { n: 0 });
    const disturb = () => {
      if (neighbour === 'stale update') {
        return db.update(Object.assign(Reflect.construct(Row, []), other, { v: 9 }), { n: 1 });
      }
      return neighbour === 'insertMany'
        ? db.insertMany(Row, [{ n: 0 }, { n: 0 }])
        : db.transaction(() => db.count(Row));
    };
    const row = Object.assign(Reflect.construct(Row, []), { n: 0 });
    await turn();
    const calls = [disturb(), db.insert(row), db.update(row, { n: 4 }), db.update(row, { n: 5 }), db.update(row)];
    expect((await outcomes(calls)).slice(1)).toEqual(['ok', 'ok', 'ok', 'ok']);
    expect([row, await db.find(Row, row.id)]).toMatchObject([{ n: 5, v: 4 }, row]);

    await turn();
    const last = [disturb(), db.update(row, { n: 6 }), db.update(row, { n: 7 }), db.close()];
    expect((await outcomes(last)).slice(1)).toEqual(['ok', 'ok', 'ok']);
  },
);

test('what is assigned while an update waits stays, and later calls keep their order', async () => {
  const Job = entity('job', { state: 'text', n: 'integer' });
  const db = await (await createStore('sqlite')).connect([Job]);
  const job = await db.insert(Job, { state: 'running', n: 0 });
  for (const patch of [undefined, { state: 'running' }]) {
    await turn();
    job.state = 'new';
    const pending = db.update(job, patch);
    job.state = 'done';
    expect((await pending).state).toBe('done');
  }
  await turn();
  const count = async () => {
    for (let round = 0; round < 4; round++) {
      job.n++;
      await db.update(job);
    }
  };
  await Promise.all([count(), count(), count()]);
  await turn();
  await Promise.all([db.update(job), db.update(job), db.update(Job, job.id, { state: 'last' })]);
  expect(await db.findAll(Job)).toEqual([{ id: 1, state: 'last', n: 12 }]);
});

describe('one that fails, fails alone', () => {
  const raise = (how: string) =>
    `${table()} create trigger refuse after insert on item when new.parent = 9 begin select raise(${how}, 'no'); end`;

  test.each([
    ['a unique key', table(), { name: 'a' }, 'UniqueViolationError'],
    ['ON CONFLICT ROLLBACK', table('unique on conflict rollback'), { name: 'a' }, 'UniqueViolationError'],
    ['RAISE(ROLLBACK)', raise('rollback'), { name: 'x', parent: 9 }, 'QueryError'],
    ['RAISE(FAIL)', raise('fail'), { name: 'x', parent: 9 }, 'QueryError'],
    ['a deferred key, which fails the commit', DEFERRED, { name: 'x', parent: 9 }, 'ForeignKeyViolationError'],
  ])('%s', async (_, schema, bad, error) => {
    const { db, store, add, names } = await setUp(schema);
    store.queries.length = 0;
    const calls = [add('a'), add('b'), db.insert(Item, bad), db.count(Item), add('c')];
    expect(await outcomes(calls)).toEqual(['ok', 'ok', error, 'ok', 'ok']);
    expect(await calls[3]).toBe(2);
    expect(store.queries.map((event) => event.error !== undefined)).toEqual([false, false, true, false, false]);
    await turn();
    const lists = [add('d'), db.insertMany(Item, [{ name: 'lost' }, { name: 'lost too' }, bad]), add('e')];
    expect(await outcomes(lists)).toEqual(['ok', error, 'ok']);
    expect(names()).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  test('even where a later call would repair its deferred key, and sound rows still share', async () => {
    const { db, add, commitsOf } = await setUp(DEFERRED);
    const calls = [add('orphan', { parent: 1 }), db.insert(Parent, { id: 1 }), add('child', { parent: 1 })];
    expect(await outcomes(calls)).toEqual(['ForeignKeyViolationError', 'ok', 'ok']);
    expect(await commitsOf(() => Promise.all(numbered(9).map((name) => add(name, { parent: 1 }))))).toBe(1);
  });

  test('in a database that is full', async () => {
    const { add, names } = await setUp(table(), { pragmas: { max_page_count: 20 } });
    const calls = [add('a'), add('large', { data: Buffer.alloc(200_000) }), add('b')];
    expect(await outcomes(calls)).toEqual(['ok', 'ConnectionError', 'ok']);
    expect(names()).toEqual(['a', 'b']);
  });

  test('a commit that a reader holds up is tried again, and nothing is written twice', async () => {
    const { add, outsider, names } = await setUp(table(''), { pragmas: { journal_mode: 'delete' } });
    outsider.exec('begin; select * from item');
    const calls = Promise.all([add('a'), add('b'), add('c')]);
    await turn();
    outsider.exec('commit');
    expect((await calls).map(({ id }) => id)).toEqual([1, 2, 3]);
    expect(names()).toEqual(['a', 'b', 'c']);
  });
});

describe('waiting', () => {
  test('a write does not wait for a transaction that came after it, and a read for neither', async () => {
    const { db, add, names } = await setUp();
    const early = add('early');
    const long = db.transaction(async () => {
      await early;
      await add('inner');
      return db.outsideTransaction(() => db.count(Item));
    });
    const late = add('late');
    expect(await long).toBe(1);
    await late;
    expect(names()).toEqual(['early', 'inner', 'late']);
  });

  test("another process's lock times out the writes, and holds up no read", async () => {
    const { db, add, outsider } = await setUp(table(), { busyTimeout: 300 });
    outsider.exec('begin immediate');
    const [first, count, second] = [add('a'), db.count(Item), add('b')];
    const writes = outcomes([first, second]);
    expect(await Promise.race([count, writes])).toBe(0);
    expect(await writes).toEqual(['BusyError', 'BusyError']);
    const later = outcomes([add('c'), add('d')]);
    await turn();
    outsider.exec('commit');
    expect(await later).toEqual(['ok', 'ok']);
  });

  test('a stream, a read-only transaction and close come after the writes before them', async () => {
    const { db, add, names } = await setUp();
    const count = () => db.transaction(() => db.count(Item), { readOnly: true });
    const [, rows, counted] = await Promise.all([add('a'), collect(db.stream(Item)), count()]);
    expect([rows.length, counted]).toEqual([1, 1]);
    await Promise.all([add('b'), add('c'), db.close()]);
    expect(names()).toEqual(['a', 'b', 'c']);
  });

  test('a signal ends the wait of a read', async () => {
    const { db, add } = await setUp();
    const controller = new AbortController();
    const [write, read] = [add('a'), db.findAll(Item, { signal: controller.signal })];
    controller.abort();
    await fails(read, 'AbortError');
    await write;
  });
});

test('SQL functions, listeners and callers each keep the async context of their call', async () => {
  const caller = new AsyncLocalStorage<string>();
  const heard: string[] = [];
  const trigger = 'create trigger sign after insert on item begin update item set data = who() where id = new.id; end';
  const { db, add, store } = await setUp(table() + trigger, {
    onConnect: (handle) => (handle as unknown as Sqlite.Database).function('who', () => caller.getStore()),
    log: ({ sql }) => heard.push(`${caller.getStore()} ${sql.split(' ')[0]}`),
  });
  heard.length = 0;
  const calls = { a: () => add('a'), b: () => db.insertMany(Item, [{ name: 'b' }]), c: () => add('c') };
  const after = Object.entries(calls).map(([name, call]) =>
    caller.run(name, () => call().then(() => caller.getStore())),
  );
  expect(await Promise.all(after)).toEqual(['a', 'b', 'c']);
  expect((await store.rows('select data from item')).flat()).toEqual(['a', 'b', 'c']);
  expect(heard).toEqual(['a insert', 'b begin', 'b insert', 'b commit', 'c insert']);
});
