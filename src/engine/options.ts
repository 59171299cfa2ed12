import type { ConnectionOptions } from 'node:tls';

/** How far a transaction is shielded from others. SQLite is always serializable. */
export type Isolation = 'read committed' | 'repeatable read' | 'serializable';

/** How a read locks its rows until the transaction ends. */
export type LockMode = 'update' | 'share' | 'skipLocked' | 'noWait';

/** One statement that ran. */
export interface QueryEvent {
  sql: string;
  durationMs: number;
  /** The rows read or written. */
  rowCount: number;
  /** Only with `logValues`. */
  values?: readonly unknown[];
  /** The `code` of the error, if the statement failed. */
  error?: string;
}

/** How to reach and use a database. The options of one engine are ignored by the other. */
export interface EngineOptions {
  /** Refuses every write. */
  readonly?: boolean;
  /** Called after each statement. The same events go to the diagnostics channel `mirrorm:query`. */
  log?: (event: QueryEvent) => void;
  /** Adds the bound values to query events. */
  logValues?: boolean;
  /** Milliseconds to wait for SQLite's write lock or for a pooled connection. Default: 10,000. */
  busyTimeout?: number;
  /** The most connections to each server, or on SQLite the most readers. Default: 10. */
  pool?: number | { max?: number; idleTimeout?: number };
  /** PostgreSQL: the URLs of read replicas. */
  replicas?: readonly string[];
  /** PostgreSQL: the schema that holds the tables. Also `?schema=` in the URL. */
  schema?: string;
  /** PostgreSQL: TLS settings. Also `?sslmode=` in the URL. */
  ssl?: boolean | ConnectionOptions;
  /** PostgreSQL: `false` uses no named prepared statements, for poolers. Also `?prepare=false` in the URL. */
  prepare?: boolean;
  /** PostgreSQL: milliseconds that a migration waits for a table's lock. Default: 5,000. */
  lockTimeout?: number;
  /** SQLite: replaces or adds to `{ journal_mode: 'wal', synchronous: 'full', foreign_keys: true }`. */
  pragmas?: Readonly<Record<string, string | number | boolean>>;
}

export function poolSize({ pool }: EngineOptions): number {
  return (typeof pool === 'number' ? pool : pool?.max) ?? 10;
}

export function busyTimeout(options: EngineOptions): number {
  return options.busyTimeout ?? 10_000;
}
