import type { Schema } from '../entity/schema.js';
import type { Catalog } from './catalog.js';
import type { Connection, MaybePromise } from './connection.js';
import type { Dialect } from './dialect.js';
import type { Observer } from './observer.js';
import type { EngineOptions, Isolation } from './options.js';

/** A connection inside a transaction. One call of `end` gives it back, whatever happens. */
export interface Lease {
  readonly connection: Connection;
  end(commit: boolean): Promise<void>;
}

/** Who may answer: a replica, the primary for a read, or the primary for anything. */
export type Route = 'replica' | 'primary' | 'write';

export interface Engine {
  readonly name: 'sqlite' | 'postgres';
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  /** Runs one statement outside any transaction. `work` runs again if that statement had no effect and may yet. */
  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>): MaybePromise<T>;
  /** Begins a transaction, read-only unless the route is `'write'`. */
  begin(route: Route, isolation?: Isolation): Promise<Lease>;
  /** Begins a snapshot that takes no connection from other calls, where the engine can. */
  beginStream(route: Route): Promise<Lease | undefined>;
  /** Begins a transaction during which nobody else migrates. */
  beginMigration(write: boolean): Promise<Lease>;
  /** Forgets what it knew of the tables. */
  refresh(): MaybePromise<void>;
  close(): Promise<void>;
}

/** What both engines are built from. */
export interface EngineContext {
  schema: Schema;
  options: EngineOptions & { busyTimeout: number };
  observer: Observer;
}

/** How long to wait for another process to finish its migration. */
export const MIGRATION_WAIT_MS = 600_000;

/** Runs `work` in a transaction that has begun, and commits unless it throws. */
export async function withLease<T>(lease: Lease, work: (connection: Connection) => MaybePromise<T>): Promise<T> {
  let result: T;
  try {
    result = await work(lease.connection);
  } catch (error) {
    await lease.end(false);
    throw error;
  }
  await lease.end(true);
  return result;
}
