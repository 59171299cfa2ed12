import type { Schema } from '../entity/schema.js';
import type { CommitSharing } from './commit-sharing.js';
import type { Connection, MaybePromise } from './connection.js';
import type { Dialect } from './dialect/dialect.js';
import type { Observer } from './observer.js';
import type { EngineOptions, Isolation } from './options.js';
import type { Catalog } from './schema/catalog.js';
import type { Violations } from './violations.js';

/** A connection inside a transaction. One call of `end` gives it back, whatever happens. */
export interface OpenTransaction {
  readonly connection: Connection;
  end(commit: boolean): Promise<void>;
}

/** A connection outside any transaction, which is the caller's alone until `release`. */
export interface ReservedConnection {
  readonly connection: Connection;
  /** Begins a transaction on this connection. Its `end` does not release the connection. */
  begin(route: Route, isolation?: Isolation): Promise<OpenTransaction>;
  release(): void;
}

/** Who may answer: a replica, the primary for a read, or the primary for anything. */
export type Route = 'replica' | 'primary' | 'write';

export interface Engine {
  readonly name: 'sqlite' | 'postgres';
  readonly dialect: Dialect;
  readonly catalog: Catalog;
  readonly violations: Violations;
  /** Only where commits cost enough, and take turns, so that sharing one pays. */
  readonly commits?: CommitSharing | undefined;
  /**
   * Runs one statement outside any transaction. `work` runs again if that statement had no effect and may yet.
   * `signal` ends the wait for a connection and cancels the statement. The call then rejects with the signal's reason.
   */
  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal): MaybePromise<T>;
  /** Begins a transaction, read-only unless the route is `'write'`. `signal` only ends the wait for it to begin. */
  begin(route: Route, isolation?: Isolation, signal?: AbortSignal): Promise<OpenTransaction>;
  /** Begins a snapshot that takes no connection from other calls, where the engine can. */
  beginStream(route: Route, signal?: AbortSignal): Promise<OpenTransaction | undefined>;
  /** Begins a transaction during which nobody else migrates. `queryTimeout` does not apply to it. */
  beginMigration(write: boolean): Promise<OpenTransaction>;
  /** Lends out one connection to the primary for several statements. */
  reserve?(): Promise<ReservedConnection>;
  /** Forgets what it knew of the tables, and learns it anew. `schema` brings entities that replace the first. */
  refresh(schema?: Schema): MaybePromise<void>;
  /**
   * Closes every connection within a few seconds, without waiting for calls. A running statement is cancelled and an
   * open transaction is rolled back. Those calls, and the ones that wait for a connection, get a `ConnectionError`.
   */
  close(): Promise<void>;
}

/** What both engines are built from. */
export interface EngineContext {
  schema: Schema;
  options: EngineOptions & { busyTimeout: number };
  observer: Observer;
  violations: Violations;
}

/** How long to wait for another process to finish its migration. */
export const MIGRATION_WAIT_MS = 600_000;

/** Runs `work` in a transaction that has begun, and commits unless it throws. */
export async function commitAfter<T>(
  transaction: OpenTransaction,
  work: (connection: Connection) => MaybePromise<T>,
): Promise<T> {
  let result: T;
  try {
    result = await work(transaction.connection);
  } catch (error) {
    await transaction.end(false);
    throw error;
  }
  await transaction.end(true);
  return result;
}

/** A call prepared its values for a schema that changed before they were used. It had no effect, so it can start anew. */
export class OutdatedCall extends Error {}
