import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { type Class, type ConnectOptions, connect, type Database, type QueryEvent } from 'mirrorm';
import pg from 'pg';
import { describe, expect, onTestFinished } from 'vitest';
import { ROOT } from './root.js';

export type EngineName = 'sqlite' | 'postgres';
type Options = Omit<ConnectOptions, 'entities'>;

export const SERVER_URL = process.env.MIRRORM_TEST_DATABASE_URL!;

const LARGE_RUN = process.env.MIRRORM_LARGE_RUN === '1';

/** How much a test tries in `npm test`, and in `npm run test:large`, which runs every file that calls this. */
export function sized<T>(quick: T, large: T) {
  return LARGE_RUN ? large : quick;
}

/** A folder for one test. One `inProject` can import mirrorm and its dependencies. */
export function scratchFolder(inProject = false) {
  const parent = inProject ? join(ROOT, 'build') : tmpdir();
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'mirrorm-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** An empty database for one test, with a way in that bypasses mirrorm, as another program would have. */
export async function createStore(engine: EngineName) {
  const outsider = engine === 'sqlite' ? sqliteOutsider() : await postgresOutsider();
  const queries: QueryEvent[] = [];
  const open: Database[] = [];
  onTestFinished(async () => {
    await Promise.all(open.map((db) => db.close()));
    await outsider.remove();
  });
  return {
    ...outsider,
    queries,
    async connect(entities: Class[], options: Options = {}) {
      const db = await connect(outsider.url, { entities, log: (event) => queries.push(event), ...options });
      open.push(db);
      return db;
    },
    /** Every object's definition and every row. */
    async dump() {
      const rows = [];
      for (const table of await outsider.tables()) {
        rows.push([table, (await outsider.rows(`select * from "${table.replaceAll('"', '""')}"`)).map(show).sort()]);
      }
      return { schema: await outsider.schema(), rows };
    },
    /** The statements that `work` runs, without those that begin and end transactions. */
    async statementsOf(work: () => Promise<unknown>) {
      const from = queries.length;
      await work();
      return queries
        .slice(from)
        .map(({ sql }) => sql)
        .filter((sql) => !/^(begin|commit|rollback|pragma schema_version)/.test(sql));
    },
    /** Expects a connect to be refused with nothing changed, and gives the message. */
    async refusal(entities: Class[], options: Options = {}) {
      const before = await this.dump();
      const error = await failure(this.connect(entities, options));
      expect(error.name, error.message).toBe('MigrationError');
      expect(error.message).toMatch(/Nothing was changed\.$/);
      expect(await this.dump()).toEqual(before);
      return error.message;
    },
  };
}

export type Store = Awaited<ReturnType<typeof createStore>>;

const show = (row: unknown) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}` : value));

function sqliteOutsider() {
  const url = join(scratchFolder(), 'test.db');
  const use = <T>(work: (handle: Sqlite.Database) => T) => {
    const handle = new Sqlite(url);
    try {
      return work(handle);
    } finally {
      handle.close();
    }
  };
  const rows = async (sql: string) => use((handle) => handle.prepare(sql).raw().all() as unknown[][]);
  return {
    url,
    rows,
    exec: async (sql: string) => void use((handle) => handle.exec(sql)),
    tables: async () =>
      (await rows("select name from sqlite_schema where type = 'table' order by 1")).flat() as string[],
    schema: async () =>
      (
        await rows(
          "select sql from sqlite_schema where sql not null and tbl_name not like 'mirrorm%' and name not like 'mirrorm%' order by name",
        )
      ).flat() as string[],
    remove: async () => {},
  };
}

const POSTGRES_SCHEMA = `
  select concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), case when attnotnull then 'not null' end,
      pg_get_expr(adbin, adrelid), nullif(attidentity::text, ''), (select collname from pg_collation where oid = attcollation))
    from pg_class c join pg_attribute on attrelid = c.oid left join pg_attrdef on adrelid = c.oid and adnum = attnum
    where relnamespace = current_schema()::regnamespace and relkind in ('r', 'v') and attnum > 0 and not attisdropped
  union all select replace(indexdef, current_schema() || '.', '') from pg_indexes where schemaname = current_schema()
  union all select concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) from pg_constraint
    where connamespace = current_schema()::regnamespace and contype in ('c', 'f')
  union all select tgname::text from pg_trigger join pg_class c on c.oid = tgrelid
    where not tgisinternal and relnamespace = current_schema()::regnamespace`;

const parserOf = (oid: number) => (text: string) => ([20, 23, 701].includes(oid) ? Number(text) : text);

/** Tests share these connections, because a fresh one costs more than most tests do. */
const outsiders = new pg.Pool({
  connectionString: SERVER_URL,
  types: { getTypeParser: parserOf } as pg.CustomTypesConfig,
  max: 100,
  allowExitOnIdle: true,
});

/** Tests of connections must meet the server itself, and large runs would gain nothing from kept sessions. */
function urlForThisTest() {
  const isDirect = LARGE_RUN || /[\\/]connection[\\/][^\\/]+$/.test(expect.getState().testPath ?? '');
  return (!isDirect && process.env.MIRRORM_KEPT_SESSIONS_URL) || SERVER_URL;
}

async function postgresOutsider() {
  const schema = `test_${randomUUID().replaceAll('-', '')}`;
  const url = new URL(urlForThisTest());
  url.searchParams.set('schema', schema);
  const client = await outsiders.connect();
  await client.query(`create schema ${schema}; set search_path = ${schema}; set time zone 'UTC'`);
  const rows = async (text: string) => (await client.query({ text, rowMode: 'array' })).rows as unknown[][];
  return {
    url: url.href,
    rows,
    exec: async (sql: string) => void (await client.query(sql)),
    tables: async () =>
      (await rows('select tablename from pg_tables where schemaname = current_schema() order by 1')).flat() as string[],
    schema: async () =>
      ((await rows(POSTGRES_SCHEMA)).flat() as string[]).filter((line) => !line.includes('mirrorm_')).sort(),
    async remove() {
      await client.query(`rollback; reset session authorization; reset all; drop schema ${schema} cascade`);
      await client.query('discard all');
      client.release();
    },
  };
}

interface TestEngine {
  name: EngineName;
  store(): Promise<Store>;
  /** A database of its own with these entities. */
  open(entities: Class[], options?: Options): Promise<Database>;
}

export function testEngine(name: EngineName): TestEngine {
  return {
    name,
    store: () => createStore(name),
    open: async (entities, options) => (await createStore(name)).connect(entities, options),
  };
}

export function eachEngine(body: (engine: TestEngine) => void) {
  for (const name of ['sqlite', 'postgres'] as const) {
    describe(name, () => body(testEngine(name)));
  }
}

/** Also SQLite in memory, where one connection must do everything. */
export function eachEngineAndMemory(body: (engine: Pick<TestEngine, 'name' | 'open'>) => void) {
  eachEngine(body);
  const open: TestEngine['open'] = async (entities, options) => {
    const db = await connect(':memory:', { entities, ...options });
    onTestFinished(() => db.close());
    return db;
  };
  describe('sqlite in memory', () => body({ name: 'sqlite', open }));
}

/** The error that a promise rejects with, or that a function throws. */
export async function failure(work: Promise<unknown> | (() => unknown)) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    return error as Error & Record<string, unknown>;
  }
  throw new Error('expected a failure');
}

/** Expects an error of the class with that name, whose message matches. */
export async function fails(work: Promise<unknown> | (() => unknown), name: string, message: string | RegExp = '') {
  const error = await failure(work);
  expect(error.name, error.stack).toBe(name);
  expect(error.message).toMatch(message);
  return error;
}

export async function collect<T>(rows: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const row of rows) {
    all.push(row);
  }
  return all;
}
