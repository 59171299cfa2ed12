import type { RowBuilder } from '../mapping/rows/hydrator.js';
import { addStep } from './hurry.js';

/** SQLite answers at once when it can, and a read that stays synchronous saves its caller several ticks. */
export type MaybePromise<T> = T | Promise<T>;

/** SQL that runs many times. A connection prepares it once for each such object. */
export interface Statement {
  readonly sql: string;
  /** The number of result columns, where a SELECT names them `c0`, `c1`, … or `returning` lists them. */
  readonly width?: number;
  /** The list after RETURNING that the SQL ends in. */
  readonly returning?: string;
  /** Results may hold whole numbers past 2^53. */
  readonly exactIntegers?: boolean;
  /** Its caller wants only the first row, so an engine may stop there. */
  readonly onlyFirstRow?: boolean;
}

export interface RawResult {
  columns: string[];
  rows: unknown[][];
  /** The rows written, for a statement that writes. */
  changes: number | undefined;
  insertId?: number | bigint;
}

export interface Cursor<T> {
  /** The next batch; empty at the end. */
  next(): MaybePromise<T[]>;
  close(): MaybePromise<unknown>;
}

/** The callers who share a statement. */
export interface Audience {
  /** Gets an entry each time the statement runs while anybody listens. Each caller calls it, in its own async context. */
  readonly reports: ((values: readonly unknown[], rowCount: number, callers: number) => void)[];
}

export const CURSOR_BATCH = 1000;

/** One connection, held by its caller. Every method throws mirrorm's errors, never the driver's. */
export interface Connection {
  read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): MaybePromise<T[]>;
  /**
   * Reads for several callers, on an engine whose dialect has a combiner. Gives nothing after a failure that may be the
   * fault of one of them.
   */
  readShared?(statement: Statement, parameters: unknown[], audience: Audience): Promise<unknown[][] | undefined>;
  /** Gives the number of rows written. */
  write(statement: Statement, parameters: unknown[]): MaybePromise<number>;
  /** Runs an INSERT of one row that ends in `Dialect.returningKey`, and gives that key, if it made a row. */
  insert(statement: Statement, parameters: unknown[]): MaybePromise<unknown>;
  /** Runs SQL once. Values come as mirrorm's decoders take them, or with `native` as the engine's users expect. */
  raw(sql: string, parameters?: readonly unknown[], native?: boolean): MaybePromise<RawResult>;
  /** Runs any number of statements without parameters. */
  script(sql: string): MaybePromise<unknown>;
  /** Makes the savepoint just begun read-only, and is called again with `false` once it has ended. */
  restrictSavepoint(readOnly: boolean): MaybePromise<void>;
  /** Reads in batches the rows as they are now. It lasts no longer than its transaction. */
  cursor<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): MaybePromise<Cursor<T>>;
  /** Runs reads that see one state of the database. Only a connection that answers at once has it. */
  snapshot?<T>(work: () => T): T;
  /** Throws what a commit would throw for the deferred constraints, and leaves them deferred. */
  checkDeferred?(): MaybePromise<unknown>;
  /**
   * Stops the statement that is running, if any. It then rejects with `reason`, unless it finished first. Like any
   * failed statement, it spoils its transaction. An engine whose statements cannot be stopped leaves this out.
   */
  cancel?(reason: unknown): void;
}

export function andThen<A, B>(value: MaybePromise<A>, next: (value: A) => MaybePromise<B>): MaybePromise<B> {
  return value instanceof Promise ? addStep(value, next) : next(value);
}
