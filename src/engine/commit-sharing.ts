import type { Connection, MaybePromise } from './connection.js';

/**
 * Lets writes outside a transaction share a commit. Each call ends as it would have with a commit of its own, and only
 * once that outcome is durable. `work` runs again if another call's failure undid it.
 */
export interface CommitSharing {
  /** Runs one INSERT, UPDATE or DELETE. If it has to wait, the bytes among its `parameters` are replaced by copies. */
  write<T>(parameters: unknown[], work: (connection: Connection) => MaybePromise<T>): MaybePromise<T>;
  /** Runs a few statements all or nothing. `work` must wait for nothing but them. */
  writeAll<T>(work: (connection: Connection) => Promise<T>): Promise<T>;
  /** Commits at once the writes that wait only for company, and runs the steps that `andThen` has put behind them. */
  commitWaiting(): void;
}
