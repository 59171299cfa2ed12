import { BusyError, ConnectionError } from '../../errors.js';
import type { Connection, MaybePromise } from '../connection.js';
import { type Engine, type EngineContext, MIGRATION_WAIT_MS, type OpenTransaction, type Route } from '../engine.js';
import { poolSize } from '../options.js';
import { SqliteConnection } from './connection.js';
import { sqliteDialect } from './dialect/dialect.js';
import { SqlFunctions } from './dialect/functions.js';
import { type Handle, openHandle } from './driver.js';
import { translateError } from './errors.js';
import { locate, MEMORY } from './location.js';
import { SqlitePool, whenUnlocked } from './pool.js';
import { sqliteCatalog } from './schema/catalog.js';
import { StoredColumns } from './stored-columns.js';

const BEGIN = { sql: 'begin' };
const BEGIN_IMMEDIATE = { sql: 'begin immediate' };
const COMMIT = { sql: 'commit' };
const ROLLBACK = { sql: 'rollback' };
const TAKE_SNAPSHOT = { sql: 'pragma schema_version' };

/**
 * One connection writes, lent to one transaction at a time. In WAL mode further connections read meanwhile;
 * otherwise reads wait their turn.
 */
export async function openSqlite(url: string, context: EngineContext): Promise<Engine> {
  const { options } = context;
  if (options.replicas?.length) {
    throw new ConnectionError('replicas need PostgreSQL. Remove the option for SQLite.');
  }
  const { file, readonly } = locate(url);
  const functions = new SqlFunctions();
  const deadline = (): number => Date.now() + options.busyTimeout;

  function open(isReader: boolean): SqliteConnection {
    let handle: Handle | undefined;
    try {
      handle = openHandle(file, readonly || options.readonly);
      applyPragmas(handle, context);
      functions.register(handle);
      return new SqliteConnection(handle, context, isReader);
    } catch (error) {
      handle?.close();
      throw translateError(error, context, file);
    }
  }

  const writer = new SqlitePool(1, () => open(false));
  const main = await writer.take(Date.now() + MIGRATION_WAIT_MS);
  writer.give(main);
  const concurrent = main.handle.pragma('journal_mode', { simple: true }) === 'wal';
  const readers = concurrent ? new SqlitePool(poolSize(options), () => open(true)) : writer;
  const streams = new SqlitePool(Number.POSITIVE_INFINITY, () => open(true));
  const stored = new StoredColumns(main.handle, context.schema);

  async function useWhenFree<T>(pool: SqlitePool, work: (connection: Connection) => MaybePromise<T>): Promise<T> {
    const until = deadline();
    const connection = await pool.take(until);
    try {
      return await whenUnlocked(until, () => work(connection));
    } finally {
      pool.give(connection);
    }
  }

  async function begin(pool: SqlitePool, write: boolean, until: number, migrating = false): Promise<OpenTransaction> {
    const connection = await pool.take(until);
    const { handle } = connection;
    // A rebuild drops a table, which must not cascade. The setting cannot change inside a transaction.
    const pausedKeys = migrating && handle.pragma('foreign_keys', { simple: true }) === 1;
    const release = (): void => {
      try {
        if (handle.inTransaction) {
          connection.write(ROLLBACK, []);
        }
        if (migrating) {
          handle.exec('pragma legacy_alter_table = off');
        }
        if (pausedKeys) {
          handle.exec('pragma foreign_keys = on');
        }
      } finally {
        connection.readOnly = false;
        pool.give(connection);
      }
    };
    try {
      if (pausedKeys) {
        handle.exec('pragma foreign_keys = off');
      }
      await whenUnlocked(until, () => connection.write(write ? BEGIN_IMMEDIATE : BEGIN, []));
      if (!write) {
        await whenUnlocked(until, () => connection.read(TAKE_SNAPSHOT, [], Boolean));
      }
    } catch (error) {
      release();
      throw error;
    }
    connection.readOnly = !write;
    const end = async (commit: boolean): Promise<void> => {
      try {
        connection.closeIterators();
        if (commit) {
          await whenUnlocked(deadline(), () => connection.write(COMMIT, []));
        }
      } finally {
        release();
      }
    };
    return { connection, end };
  }

  return {
    name: 'sqlite',
    dialect: sqliteDialect(stored, functions),
    catalog: sqliteCatalog,
    violations: context.violations,
    use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>): MaybePromise<T> {
      const connection = writer.tryTake();
      if (connection) {
        try {
          return work(connection);
        } catch (error) {
          if (!(error instanceof BusyError)) {
            throw error;
          }
        } finally {
          writer.give(connection);
        }
      }
      return useWhenFree(route === 'write' ? writer : readers, work);
    },
    begin: (route) => begin(route === 'write' ? writer : readers, route === 'write', deadline()),
    beginStream: async () => (concurrent ? begin(streams, false, deadline()) : undefined),
    beginMigration: (write) => begin(write ? writer : readers, write, Date.now() + MIGRATION_WAIT_MS, write),
    refresh: () => stored.reload(),
    async close() {
      // The writer goes last, so that it can fold the write-ahead log into the file.
      for (const pool of new Set([streams, readers, writer])) {
        pool.close();
      }
    },
  };
}

function applyPragmas(handle: Handle, { options }: EngineContext): void {
  const journal = handle.readonly ? {} : { journal_mode: 'wal' };
  const locked = handle.name === MEMORY && options.readonly ? { query_only: true } : {};
  const pragmas = { ...journal, synchronous: 'full', foreign_keys: true, ...options.pragmas, ...locked };
  // SQLite passes over a pragma that it does not know, so a typo would go unseen.
  const known = options.pragmas && handle.prepare('pragma pragma_list').pluck().all();
  for (const [name, value] of Object.entries(pragmas)) {
    if (known?.includes(name) === false || !/^-?\w+$/.test(String(value))) {
      throw new ConnectionError(`the pragma "${name}" is unknown, or its value is not a word or a number. Correct it.`);
    }
    // Not `pragma`, for whose result objects driver 13 generates code, which a runtime may forbid.
    handle.exec(`pragma ${name} = ${value}`);
  }
  // Opening is lazy. This is where a file that is no database shows.
  handle.exec('pragma schema_version');
}
