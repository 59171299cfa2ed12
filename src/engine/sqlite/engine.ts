import { statSync } from 'node:fs';
import type { Schema } from '../../entity/schema.js';
import { BusyError, ConnectionError } from '../../errors.js';
import type { CommitSharing } from '../commit-sharing.js';
import type { MaybePromise } from '../connection.js';
import type { Dialect } from '../dialect/dialect.js';
import {
  commitAfter,
  type Engine,
  type EngineContext,
  MIGRATION_WAIT_MS,
  type OpenTransaction,
  type Route,
} from '../engine.js';
import { poolSize } from '../options.js';
import type { Violations } from '../violations.js';
import { LoneWriter } from './commits/lone-writer.js';
import type { Work } from './commits/queued-call.js';
import { atPresentScales, SharedCommits } from './commits/shared-commits.js';
import { WriteQueue } from './commits/write-queue.js';
import { SqliteConnection } from './connection.js';
import { sqliteDialect } from './dialect/dialect.js';
import { SqlFunctions } from './dialect/functions.js';
import { type Handle, loadDriver } from './driver.js';
import type { Declarations } from './guard/declarations.js';
import { Handles } from './handles.js';
import { locate, MEMORY } from './location.js';
import { type Patience, SqlitePool, whenUnlocked } from './pool.js';
import { LOG_LIMIT_BYTES } from './pragmas.js';
import { sqliteCatalog } from './schema/catalog.js';
import { StoredColumns } from './stored-columns.js';

export async function openSqlite(url: string, context: EngineContext): Promise<Engine> {
  if (context.options.replicas?.length) {
    throw new ConnectionError('replicas need PostgreSQL. Remove the option for SQLite.');
  }
  const location = locate(url);
  await loadDriver();
  const functions = new SqlFunctions();
  const handles = new Handles(location, { ...context }, functions);
  const createEngine = (handle: Handle): Engine => {
    const stored = new StoredColumns(handle, context.schema);
    const writer = new SqliteConnection(handle, handles, stored, false);
    return new SqliteEngine(writer, handles, stored, sqliteDialect(stored, functions));
  };
  return whenUnlocked(migrationPatience(), () => handles.open(false, createEngine));
}

/**
 * One connection writes, lent to one transaction at a time. In WAL mode further connections read meanwhile;
 * otherwise reads wait their turn.
 */
class SqliteEngine implements Engine {
  readonly name = 'sqlite';
  readonly catalog = sqliteCatalog;
  readonly dialect: Dialect;
  readonly violations: Violations;
  /** A commit in memory costs too little to share. */
  readonly commits: CommitSharing | undefined;
  readonly #context: EngineContext;
  readonly #stored: StoredColumns;
  readonly #file: string;
  readonly #writer: SqlitePool;
  readonly #queue: WriteQueue;
  readonly #readers: SqlitePool;
  /** Only in WAL mode. */
  readonly #streams: SqlitePool | undefined;
  /** The tables as the last migration or check saw them. Another process may change them right after it. */
  #lastChecked: Declarations | undefined;
  #hasStarted = false;

  constructor(writer: SqliteConnection, handles: Handles, stored: StoredColumns, dialect: Dialect) {
    const openReader = () => handles.open(true, (handle) => new SqliteConnection(handle, handles, stored, true));
    const isWal = writer.handle.prepare('pragma journal_mode').pluck().get() === 'wal';
    this.dialect = dialect;
    this.violations = handles.context.violations;
    this.#context = handles.context;
    this.#stored = stored;
    this.#file = writer.handle.name;
    this.#writer = new SqlitePool(1, async () => writer);
    this.#writer.adopt(writer);
    this.#readers = isWal ? new SqlitePool(poolSize(this.#context.options), openReader) : this.#writer;
    this.#streams = isWal ? new SqlitePool(Number.POSITIVE_INFINITY, openReader) : undefined;
    const { options } = this.#context;
    const loneWriter = new LoneWriter();
    const limits = { waitLimit: waitLimit(options), commitLimit: options.busyTimeout };
    this.#queue = new WriteQueue({ writer: this.#writer, loneWriter, ...limits }, isWal);
    this.commits = this.#file === MEMORY ? undefined : new SharedCommits(this, this.#queue, loneWriter, stored);
  }

  use<T>(route: Route, work: Work<T>, signal?: AbortSignal): MaybePromise<T> {
    signal?.throwIfAborted();
    const connection = this.#writer.tryTake();
    if (connection) {
      try {
        return work(connection);
      } catch (error) {
        if (!(error instanceof BusyError)) {
          throw error;
        }
      } finally {
        this.#writer.give(connection);
      }
    }
    return this.#useAfterWrites(route, work, signal);
  }

  begin(route: Route, _isolation?: unknown, signal?: AbortSignal): Promise<OpenTransaction> {
    return route === 'write' ? this.#beginOn(this.#writer, true, signal) : this.#beginOn(this.#readers, false, signal);
  }

  async beginStream(_route: Route, signal?: AbortSignal): Promise<OpenTransaction | undefined> {
    if (!this.#streams) {
      return undefined;
    }
    const transaction = await this.#beginOn(this.#streams, false, signal);
    const end = async (commit: boolean): Promise<void> => {
      await transaction.end(commit);
      this.#shrinkLog();
    };
    return { connection: transaction.connection, end };
  }

  async beginMigration(write: boolean): Promise<OpenTransaction> {
    // At the start nobody else needs the writer, and using it saves opening a reader.
    const pool = write || !this.#hasStarted ? this.#writer : this.#readers;
    const patience = migrationPatience();
    const connection = await this.#take(pool, patience);
    const transaction = await this.#beginWith(connection, pool, patience, () => connection.beginMigration(write));
    const end = async (commit: boolean): Promise<void> => {
      if (!commit) {
        return transaction.end(false);
      }
      this.#lastChecked = await commitAfter(transaction, () => connection.declarations(this.#stored.tables()));
    };
    return { connection, end };
  }

  async refresh(schema?: Schema): Promise<void> {
    if (schema) {
      this.#context.schema = schema;
      this.#stored.learn(schema);
    }
    if (!this.#lastChecked) {
      // Nothing was migrated or checked, so the tables count as they are.
      await (await this.beginMigration(false)).end(true);
    }
    this.#stored.restartFrom(this.#lastChecked!);
    this.#lastChecked = undefined;
    this.#hasStarted = true;
  }

  async close(): Promise<void> {
    // The writer goes last, so that it can fold the write-ahead log into the file.
    for (const pool of new Set([this.#streams, this.#readers, this.#writer])) {
      pool?.close();
    }
  }

  /** A read that is turned away because another process holds the lock gets a connection of its own. */
  #useAfterWrites<T>(route: Route, given: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    const work = atPresentScales(this.#stored, given);
    const isRead = route !== 'write';
    const useWhenFree = (): Promise<T> => this.#useWhenFree(isRead ? this.#readers : this.#writer, work, signal);
    const queued = this.#queue.afterWrites(isRead, work, signal);
    if (!queued || !isRead) {
      return queued ?? useWhenFree();
    }
    return queued.catch((error) => (error instanceof BusyError ? useWhenFree() : Promise.reject(error)));
  }

  async #useWhenFree<T>(pool: SqlitePool, work: Work<T>, signal: AbortSignal | undefined): Promise<T> {
    const patience = this.#patience(signal);
    const connection = await this.#take(pool, patience);
    try {
      return await whenUnlocked(patience, () => work(connection));
    } finally {
      pool.give(connection);
    }
  }

  async #beginOn(pool: SqlitePool, write: boolean, signal: AbortSignal | undefined): Promise<OpenTransaction> {
    const patience = this.#patience(signal);
    const begin = atPresentScales(this.#stored, (connection: SqliteConnection) => connection.begin(write));
    const connection = await this.#take(pool, patience);
    return this.#beginWith(connection, pool, patience, () => begin(connection));
  }

  /** Takes a connection that sees the writes which were made before, unless those wait for a lock. */
  #take(pool: SqlitePool, patience: Patience): Promise<SqliteConnection> {
    if (pool === this.#writer) {
      this.#queue.seal();
      return pool.take(patience);
    }
    const take = (): Promise<SqliteConnection> => pool.take(patience);
    return this.#queue.afterWrites(true, () => {})?.then(take, take) ?? take();
  }

  /** The connection goes back to its pool when the transaction ends, or fails to begin. */
  async #beginWith(
    connection: SqliteConnection,
    pool: SqlitePool,
    patience: Patience,
    begin: () => void,
  ): Promise<OpenTransaction> {
    const end = async (commit: boolean): Promise<void> => {
      try {
        if (commit) {
          await whenUnlocked({ deadline: Date.now() + this.#context.options.busyTimeout }, () => connection.commit());
        }
      } finally {
        release(connection, pool);
      }
    };
    try {
      await whenUnlocked(patience, begin);
    } catch (error) {
      await end(false);
      throw error;
    }
    return { connection, end };
  }

  #patience(signal: AbortSignal | undefined): Patience {
    return { deadline: Date.now() + waitLimit(this.#context.options), signal };
  }

  /** The log cannot start anew while a stream reads it, so the writes of a stream's loop pile up in it. */
  #shrinkLog(): void {
    const connection = this.#writer.tryTake();
    if (!connection) {
      return;
    }
    try {
      if (statSync(`${this.#file}-wal`).size > LOG_LIMIT_BYTES) {
        connection.handle.exec('pragma wal_checkpoint(truncate)');
      }
    } catch {
      // The stream has done its work. Later writes cut the log back too.
    } finally {
      this.#writer.give(connection);
    }
  }
}

/** A running statement cannot be stopped, so `queryTimeout` can only cut the wait for one to start. */
function waitLimit({ busyTimeout, queryTimeout }: EngineContext['options']): number {
  return Math.min(busyTimeout, queryTimeout ?? busyTimeout);
}

function migrationPatience(): Patience {
  return { deadline: Date.now() + MIGRATION_WAIT_MS };
}

function release(connection: SqliteConnection, pool: SqlitePool): void {
  try {
    connection.leaveTransaction();
  } finally {
    pool.give(connection);
  }
}
