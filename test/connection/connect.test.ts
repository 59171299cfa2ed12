import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { connect, type QueryEvent, sql } from 'mirrorm';
import { expect, onTestFinished, test } from 'vitest';
import { BLOG, User } from '../support/blog.js';
import { collect, createStore, eachEngine, fails, scratchFolder } from '../support/engines.js';

eachEngine((engine) => {
  test('log and the diagnostics channel get SQL, duration and row count, and values only on request', async () => {
    const store = await engine.store();
    const published: unknown[] = [];
    const listen = (event: unknown) => published.push(event);
    const [db, verbose] = [await store.connect(BLOG), await store.connect(BLOG, { logValues: true })];
    subscribe('mirrorm:query', listen);
    onTestFinished(() => void unsubscribe('mirrorm:query', listen));
    store.queries.length = 0;
    await db.insert(User, { name: 'private' });
    await fails(db.insert(User, { name: 'private' }), 'UniqueViolationError');
    await db.findAll(User, { where: { name: 'private' } });
    const event = (text: string, rowCount: number) => ({
      sql: expect.stringContaining(text),
      durationMs: expect.any(Number),
      rowCount,
    });
    expect(store.queries).toEqual([
      event('insert into', 1),
      { ...event('insert into', 0), error: 'UNIQUE_VIOLATION' },
      event('select', 1),
    ]);
    expect(published).toEqual(store.queries);
    expect(inspect(published)).not.toContain('private');
    await verbose.count(User, { name: 'private' });
    expect((published.at(-1) as QueryEvent).values).toEqual(['private']);
  });

  test('readonly reads, streams and checks the schema, and refuses to write', async () => {
    const store = await engine.store();
    await (await store.connect([])).close();
    await store.refusal(BLOG, { readonly: true });
    await (await store.connect(BLOG)).insert(User, { name: 'a' });
    const db = await store.connect(BLOG, { readonly: true });
    expect([await db.transaction(() => db.count(User)), (await collect(db.stream(User))).length]).toEqual([1, 1]);
    await fails(db.insert(User, { name: 'b' }), 'ConnectionError', /read-only/);
    await fails(db.insertMany(User, [{ name: 'b' }]), 'ConnectionError', /read-only/);
    await fails(sql`delete from "user"`.execute(db.kysely()), 'ConnectionError', /read-only/);
  });

  test('options that make no sense are refused', async () => {
    const store = await engine.store();
    await fails(store.connect(BLOG, { migrate: 'sync' as never }), 'ConnectionError', /'auto', 'check', 'off'/);
    await fails(store.connect(BLOG, { pool: 0 }), 'ConnectionError', /pool must be/);
    await fails(store.connect(BLOG, { readOnly: true } as never), 'QueryError', /"readOnly" is not a known option/);
    await fails(connect(store.url, undefined as never), 'EntityError', /entities: \[User\]/);
    await fails(store.connect(BLOG, { migrate: { files: '.', drop: [] } as never }), 'QueryError', /"drop" is not/);
    for (const flag of ['readonly', 'logValues', 'prepare', 'revert', 'reuse']) {
      await fails(store.connect(BLOG, { [flag]: 'false' }), 'QueryError', `${flag} must be true or false`);
    }
  });

  test('an argument that a call does not take is refused', async () => {
    const store = await engine.store();
    const db = await store.connect(BLOG);
    const loosely =
      (call: string, ...values: unknown[]) =>
      () =>
        Reflect.apply(db[call as 'close'], db, values);
    const all = 'select * from "user"';
    for (const call of [
      () => Reflect.apply(connect, undefined, [store.url, { entities: BLOG }, { readonly: true }]),
      loosely('transaction', () => {}, {}, { readOnly: true }),
      loosely('transaction', () => {}, { timeout: 1 }),
      loosely('transaction', () => {}, { readOnly: 'yes' }),
      loosely('outsideTransaction', () => {}, {}),
      loosely('query', User, all, [1]),
      loosely('query', User, all, { limit: 1 }),
      loosely('kysely', { plugins: [] }),
      loosely('migrate', {}, { drop: [] }),
      loosely('planMigration', {}, { drop: [] }),
      loosely('close', { force: true }),
    ]) {
      await fails(call, 'QueryError');
    }
    expect(await db.count(User)).toBe(0);
    await loosely('close', 'SIGINT', 2)();
  });

  test("listeners run in their caller's async context, also after a wait", async () => {
    const request = new AsyncLocalStorage<string>();
    onTestFinished(() => request.disable());
    const heard: unknown[][] = [];
    const log = ({ values }: QueryEvent) => heard.push([values?.[0], request.getStore()]);
    const db = await engine.open(BLOG, { pool: 1, log, logValues: true });
    const serve = async (name: string) => {
      await db.transaction(() => Promise.all([db.insert(User, { name }), db.count(User, { name })]));
      await db.count(User, { name });
      await collect(db.stream(User, { where: { name } }));
    };
    heard.length = 0;
    await Promise.all(['a', 'b', 'c'].map((name) => request.run(name, serve, name)));
    const named = heard.filter(([value]) => typeof value === 'string');
    expect(named.length).toBeGreaterThanOrEqual(12);
    expect(heard.filter(([value, context]) => !context || (typeof value === 'string' && value !== context))).toEqual(
      [],
    );
  });
});

test('sqlite: every spelling of a path opens the same file', async () => {
  const folder = join(scratchFolder(), 'a b@1:2');
  mkdirSync(folder);
  const file = join(folder, 'größe.db');
  for (const [at, url] of [
    file,
    `file:${file}`,
    pathToFileURL(file).href,
    `sqlite:${file}`,
    `sqlite://${file}`,
  ].entries()) {
    const db = await connect(url, { entities: BLOG });
    expect((await db.insert(User, { name: url })).id).toBe(at + 1);
    await db.close();
  }
  expect(readdirSync(folder)).toEqual(['größe.db']);
  const readonly = await connect(`file:${file}?mode=ro`, { entities: BLOG });
  await fails(readonly.insert(User, { name: 'x' }), 'ConnectionError', /read-only/);
  await readonly.close();
});

test('sqlite: WAL, full sync and foreign keys are on unless overridden', async () => {
  const pragmasOf = async (pragmas?: Record<string, string | boolean>) => {
    const db = await (await createStore('sqlite')).connect(BLOG, { pragmas });
    return (await sql`select * from pragma_journal_mode, pragma_synchronous, pragma_foreign_keys`.execute(db.kysely()))
      .rows;
  };
  expect(await pragmasOf()).toEqual([{ journal_mode: 'wal', synchronous: 2, foreign_keys: 1 }]);
  expect(await pragmasOf({ journal_mode: 'delete', synchronous: 'normal', foreign_keys: false })).toEqual([
    { journal_mode: 'delete', synchronous: 1, foreign_keys: 0 },
  ]);
  await fails(pragmasOf({ synchronus: 'off' }), 'ConnectionError', /"synchronus" is unknown/);
});

test('sqlite: a file that is no database, a folder and a missing folder are clear errors that change nothing', async () => {
  const folder = scratchFolder();
  const text = 'not a database, but long enough to have a header that is wrong'.repeat(10);
  writeFileSync(join(folder, 'notes.txt'), text);
  await fails(connect(join(folder, 'notes.txt'), { entities: BLOG }), 'ConnectionError', /not a SQLite database/);
  await fails(connect(folder, { entities: BLOG }), 'ConnectionError', /cannot be opened/);
  await fails(
    connect(join(folder, 'nowhere', 'app.db'), { entities: BLOG }),
    'ConnectionError',
    /folder does not exist/,
  );
  await fails(
    connect(join(folder, 'missing.db'), { entities: BLOG, readonly: true }),
    'ConnectionError',
    /cannot be opened/,
  );
  expect([readdirSync(folder), readFileSync(join(folder, 'notes.txt'), 'utf8')]).toEqual([['notes.txt'], text]);
});

test('sqlite: a full database loses nothing, inside a transaction too', async () => {
  const db = await (await createStore('sqlite')).connect(BLOG, { pragmas: { max_page_count: 40 } });
  await db.insert(User, { name: 'kept' });
  const huge = { name: 'x'.repeat(1e6) };
  await fails(db.insert(User, huge), 'ConnectionError', /full/);
  const swallowed = db.transaction(async () => {
    await db.insert(User, { name: 'before' });
    await db.transaction(() => db.insert(User, huge)).catch(() => {});
    await db.insert(User, { name: 'after' });
  });
  await expect(swallowed).rejects.toThrow();
  expect(await db.findAll(User, { select: ['name'] })).toEqual([{ name: 'kept' }]);
});

test.each([
  undefined,
  '',
  'mysql://me:hunter2@localhost/db',
  'postgres:/me:hunter2@localhost/db',
  '"postgres://me:hunter2@localhost/db"',
  'host=localhost password=hunter2',
  'dbname=app user=hunter2',
  'Server=;Database=hunter2',
  'me:hunter2@localhost/db',
  'sqlite:',
])('the URL %j is refused, and neither printed nor made a file', async (url) => {
  const error = await fails(connect(url as string, { entities: BLOG }), 'ConnectionError');
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  expect(existsSync(url ?? 'undefined')).toBe(false);
});
