import type { Convert, ValueType } from '../../mapping/value-check.js';
import type { Connection, MaybePromise } from '../connection.js';
import type { Column, Table } from './tables.js';

/** About how many bytes of rows a copy holds at a time. */
export const BATCH_BYTES = 2 * 1024 * 1024;

/** How far a counter has come. It belongs to a column, or else has a name of its own. */
export type Counter = { last: bigint } & ({ table: string; column: string } | { name: string });

/** Where a database's tables are kept. */
export interface Place {
  /** The same for every URL that leads to these tables. */
  identity: string;
  file?: string;
}

/** What a copy from one database to another needs of an engine. */
export interface Copying {
  /** A database in memory has none. */
  placeOf(connection: Connection): MaybePromise<Place | undefined>;
  /** The tables that came with an extension, rows and all. */
  tablesOfExtensions(connection: Connection, tables: readonly Table[]): MaybePromise<Table[]>;
  /** What a table without rows of its own is, such as `view`. */
  kindOf(connection: Connection, table: Table): Promise<string>;
  /** The virtual tables that hold the only copy of their rows, by name, each with the statement that makes it. */
  virtualTablesWithRows(connection: Connection): MaybePromise<Map<string, string>>;
  /** Names what belongs to the tables and is no part of a `Table`, such as `the partitioning of event`. */
  features(connection: Connection, tables: readonly Table[]): MaybePromise<string[]>;
  /** Whether other schemas may be the application's too. They are not where it names its own. */
  readonly hasWholeDatabase: boolean;
  /** Keeps the tables as they are for this transaction, and makes a read fail that would miss rows. */
  beginReading(connection: Connection, tables: readonly Table[]): MaybePromise<unknown>;
  /** A table as FROM must name it to give its own rows only. */
  ownRows(connection: Connection, table: Table): MaybePromise<string>;
  /** Hands over all rows in batches, with their values as stored. Throws if the driver would change one. */
  readRows(
    connection: Connection,
    table: Table,
    columns: readonly Column[],
    take: (rows: unknown[][]) => Promise<void>,
  ): Promise<void>;
  /** SQL for whether a column's time has digits past the millisecond. */
  isFinerThanMilliseconds(column: Column): string;
  /** The statement that lets a column of times hold microseconds, unless it does already. */
  allowMicroseconds(table: Table, column: Column): string | undefined;
  /** Whether a column takes the values of one from the same engine as they are stored, once it allows microseconds. */
  takesAsStored(to: Column, from: Column): boolean;
  /** How to declare a column so that it takes the values of one from the same engine as they are, if its type is here. */
  sameType(connection: Connection, table: Table, column: Column): MaybePromise<string | undefined>;
  /**
   * Makes the function that gives what to bind for an exact value, and throws `BadValue` if the column would change it.
   * Exact values are canonical ones, but JSON is its text, and a time is ISO text with all of its digits.
   */
  storer(column: Column, type: ValueType): Convert;
  /** What to bind for a value that was read from a column of the same type, on the same engine. */
  asStored(stored: unknown): unknown;
  /**
   * Runs `work`, which fills the tables in this order. No trigger fires, and foreign keys may wait until its end.
   * One that is broken is a `ForeignKeyViolationError`.
   */
  whileLoading(connection: Connection, tables: readonly Table[], work: () => Promise<void>): Promise<void>;
  /** Makes the function that inserts a batch of rows. */
  inserter(connection: Connection, table: Table, columns: readonly Column[]): (rows: unknown[][]) => Promise<void>;
  counters(connection: Connection, tables: readonly Table[]): Promise<Counter[]>;
  /** Moves each counter past its table's keys, and at least as far as given. Gives those that have no counterpart. */
  advanceCounters(connection: Connection, tables: readonly Table[], counters: readonly Counter[]): Promise<Counter[]>;
}

/** About how many bytes a row of stored values takes in memory. */
export function sizeOfRow(row: readonly unknown[]): number {
  let size = 0;
  for (const value of row) {
    size += 32 + ((value as { length?: number } | null)?.length ?? 0);
  }
  return size;
}
