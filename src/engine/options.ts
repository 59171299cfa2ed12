import type { ConnectionOptions } from 'node:tls';
import { ConnectionError } from '../errors.js';
import { isRecord } from '../mapping/value-kind.js';
import type { OnConnect } from './on-connect.js';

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
  /** How many calls shared the statement, if several did. Each of them gets an event, with its own rows and values. */
  sharedBy?: number;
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
  /** Milliseconds after which a running statement is cancelled. Migrations are exempt. Default: no limit. */
  queryTimeout?: number;
  /**
   * Gets each new better-sqlite3 handle or pg client before any use. It may be async.
   *
   * @example
   * await connect('app.db', { entities: [User], onConnect: (handle) => handle.function('twice', (n: number) => 2 * n) });
   */
  onConnect?: OnConnect;
  /** The most connections to each server, or on SQLite the most readers. Default: 10. */
  pool?: number | { max?: number; idleTimeout?: number };
  /** PostgreSQL: the URLs of read replicas. */
  replicas?: readonly string[];
  /** PostgreSQL: the schema that holds the tables. Also `?schema=` in the URL. */
  schema?: string;
  /** PostgreSQL: replaces the password in the URL. A function is called for each new connection. */
  password?: string | (() => string | Promise<string>);
  /** PostgreSQL: TLS settings. Also `?sslmode=` in the URL. */
  ssl?: boolean | ConnectionOptions;
  /** PostgreSQL: whether to name prepared statements. Also `?prepare=`. Default: yes, unless behind a pooler. */
  prepare?: boolean;
  /** PostgreSQL: milliseconds that a migration waits for a table's lock. Default: 5,000. */
  lockTimeout?: number;
  /** SQLite: replaces or adds to `{ journal_mode: 'wal', synchronous: 'full', foreign_keys: true }`. */
  pragmas?: Readonly<Record<string, string | number | boolean>>;
}

/** A test of an option's value, and the words that complete "must be". */
type Expectation = readonly [accepts: (value: unknown) => boolean, description: string];

const FLAG: Expectation = [(value) => typeof value === 'boolean', 'true or false'];
const COUNT: Expectation = [isCount, 'a whole number above 0'];

const EXPECTED: Record<keyof EngineOptions, Expectation> = {
  readonly: FLAG,
  log: [(value) => !value || typeof value === 'function', 'a function, such as console.log'],
  logValues: FLAG,
  busyTimeout: COUNT,
  queryTimeout: COUNT,
  onConnect: [(value) => typeof value === 'function', 'a function'],
  pool: [isPool, 'a whole number above 0, or { max, idleTimeout } with such numbers'],
  replicas: [(value) => Array.isArray(value) && value.every((url) => typeof url === 'string'), 'a list of URLs'],
  schema: [(value) => typeof value === 'string' && !value.includes('\0'), 'the name of a schema'],
  password: [(value) => typeof value === 'string' || typeof value === 'function', 'text, or a function that gives it'],
  ssl: [isTlsSetting, "true, false or Node's TLS options"],
  prepare: FLAG,
  lockTimeout: COUNT,
  pragmas: [isRecord, 'an object, such as { cache_size: -64000 }'],
};

export const ENGINE_OPTION_NAMES: readonly string[] = Object.keys(EXPECTED);

/** The message never shows the value, which may be a password. */
export function checkEngineOptions(options: EngineOptions): void {
  for (const [name, [accepts, description]] of Object.entries(EXPECTED)) {
    const value = options[name as keyof EngineOptions];
    if (value !== undefined && value !== null && !accepts(value)) {
      throw new ConnectionError(`the option ${name} must be ${description}.`);
    }
  }
}

/** Timers take at most 31 bits. */
function isCount(value: unknown): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value > 0 && value < 2 ** 31;
}

function isPool(value: unknown): boolean {
  if (!isRecord(value)) {
    return isCount(value);
  }
  const { max, idleTimeout, ...unknown } = value;
  const neverCloses = idleTimeout === 0;
  return isCount(max ?? 1) && (neverCloses || isCount(idleTimeout ?? 1)) && Object.keys(unknown).length === 0;
}

/** The two strings are the driver's own spellings, which programs in plain JavaScript pass. */
function isTlsSetting(value: unknown): boolean {
  return typeof value === 'boolean' || isRecord(value) || value === 'true' || value === 'no-verify';
}

export function poolSize({ pool }: EngineOptions): number {
  return (typeof pool === 'number' ? pool : pool?.max) ?? 10;
}

export function busyTimeout(options: EngineOptions): number {
  return options.busyTimeout ?? 10_000;
}
