import type { Connection, MaybePromise } from '../engine/connection.js';
import type { Route } from '../engine/engine.js';
import type { FollowedRow, RowHistory } from './write/row-history.js';

/** Where a call runs: on its own, or in a transaction. */
export interface Session {
  readonly inTransaction: boolean;
  readonly readOnly: boolean;
  /** Is there where writes may wait for a commit that they share. It commits those that do. */
  readonly commitWaiting?: (() => void) | undefined;
  /** Runs one statement. */
  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>): MaybePromise<T>;
  /** Runs one INSERT, UPDATE or DELETE, which binds `parameters`. It may share its commit with other calls. */
  write<T>(parameters: unknown[], work: (connection: Connection) => MaybePromise<T>): MaybePromise<T>;
  /**
   * Writes so many rows all or nothing, perhaps under a commit that other calls share. `work` may run more than once,
   * so it must run no hook and change no instance.
   */
  writeAll<T>(rowCount: number, work: (session: Session) => MaybePromise<T>): Promise<T>;
  /** Runs writes all or nothing. With `ambient`, the calls that user code makes meanwhile join them. */
  atomically<T>(work: (session: Session) => MaybePromise<T>, ambient?: boolean): Promise<T>;
  /** Runs reads that must see one state of the database. */
  snapshot<T>(route: Route, work: (session: Session) => Promise<T>): Promise<T>;
  /**
   * Call this before changing these properties of an instance. Their present values come back if the session's work is
   * rolled back, by itself or with a transaction around it. Outside a transaction it does nothing. With `row`, the
   * instance also gets what the `rowHistory` knows of that row.
   */
  restoreOnRollback(instance: object, keys: readonly string[], row?: FollowedRow): void;
  /** Only in a transaction. */
  rowHistory(): RowHistory | undefined;
  /** A session that stays open for a cursor until `end`. */
  forStream(route: Route): Promise<{ session: Session; end(): Promise<void> }>;
}
