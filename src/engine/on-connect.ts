import { ConnectionError } from '../errors.js';
import type { MaybePromise } from './connection.js';

/**
 * What `onConnect` gets: a better-sqlite3 handle on SQLite, and a pg client on PostgreSQL. Only the members of that
 * engine exist. For the driver's whole type, annotate the parameter with it.
 */
export interface DriverConnection {
  /** SQLite: loads an extension. */
  loadExtension(path: string, entryPoint?: string): unknown;
  /** SQLite: defines a SQL function. */
  function(name: string, implementation: (...values: never[]) => unknown): unknown;
  function(name: string, options: object, implementation: (...values: never[]) => unknown): unknown;
  /** SQLite: defines an aggregate function. */
  aggregate(name: string, options: object): unknown;
  /** SQLite: runs a pragma. */
  pragma(source: string, options?: { simple?: boolean }): unknown;
  /** SQLite: runs statements. */
  exec(source: string): unknown;
  /** PostgreSQL: runs a statement. */
  query(text: string, values?: unknown[]): Promise<{ rows: Record<string, unknown>[] }>;
  /** PostgreSQL: listens to the client, for example for `'notice'`. */
  on(event: string, listener: (...values: never[]) => void): unknown;
}

/** The first member types a parameter without annotation. The second admits one that has the driver's own type. */
export type OnConnect = ((connection: DriverConnection) => unknown) | CallableFunction;

/** Hands a new connection of the driver to the user's function. It stays synchronous if that function is. */
export function callOnConnect(onConnect: OnConnect | undefined, connection: object): MaybePromise<void> {
  try {
    const result = (onConnect as ((connection: object) => unknown) | undefined)?.(connection);
    if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') {
      return Promise.resolve(result).then(() => {}, refuseConnection);
    }
  } catch (cause) {
    refuseConnection(cause);
  }
}

function refuseConnection(cause: unknown): never {
  throw new ConnectionError(`onConnect failed, so the connection was not used: ${cause}`, { cause });
}
