import type { EntityMeta } from '../../entity/metadata.js';
import type { ValueType } from '../../mapping/value-check.js';
import type { Connection, MaybePromise } from '../connection.js';
import type { Baseline } from './baseline.js';
import type { Change, Rendering } from './change.js';
import type { Copying } from './copying.js';
import type { Proof } from './proof.js';
import type { Column, Table } from './tables.js';

/** A table that an entity asks for, with the names under which it and its columns may still stand. */
export interface SoughtTable extends Table {
  renamedFrom: readonly string[];
  columns: readonly (Column & { renamedFrom: readonly string[] })[];
}

/** Stored code that spells out a name as text, which the engine neither follows through a rename nor protects. */
export interface CodeUses {
  /** What would fail without the name. */
  certain: string[];
  /** What has the word in it, perhaps for something else. */
  possible: string[];
}

/** What a migration needs to know of an engine. */
export interface Catalog {
  /** Whether `[name]` is a quoted name. */
  readonly bracketsQuote: boolean;
  readonly proof: Proof;
  readonly copying: Copying;
  /** Indexes that an engine keeps for speed alone. `inspect` leaves them out, and they are no steps of a plan. */
  readonly helperIndexes?: {
    /** Takes those out of the way that some SQL could meet. */
    dropFor(connection: Connection, sql: string): Promise<void>;
    /** The statements that bring them in line with the tables. */
    upkeep(connection: Connection, entities: readonly EntityMeta[]): Promise<string[]>;
  };
  /** The form in which names are equal when the engine takes them for the same. */
  foldName(name: string): string;
  /** A column's type without what this engine ignores. */
  storedType(type: ValueType): ValueType;
  typeName(type: ValueType, table?: Table): string;
  /** What a declared type holds, if its name tells. */
  typeOf(declared: string): ValueType | undefined;
  /** Whether a column that mirrorm did not make can serve as it is. */
  fits(declared: string, type: ValueType): boolean;
  /** Whether a column that mirrorm declared for a later release's type can still be used as this type. */
  stillServes(declared: string, type: ValueType): boolean;
  /** The method that an index is made with, if the engine has a choice and it is not the usual one. */
  indexMethod(using: string | undefined): string | undefined;
  /** A canonical value as SQL. */
  literal(type: ValueType, value: unknown): string;
  now(type: ValueType): string;
  /** SQL for a column's value after a conversion that every row has been found to survive. */
  converted(column: string, from: ValueType, to: ValueType): string;
  /**
   * All tables and views. An expression that means the same as one in `sought` is spelled as it is there. With
   * `'sought'`, the other tables may come without their expressions, where reading those waits for a lock.
   */
  inspect(connection: Connection, sought: readonly SoughtTable[], expressions?: 'all' | 'sought'): Promise<Table[]>;
  /** The schemas that hold tables, other than the connection's own. */
  otherSchemas(connection: Connection): MaybePromise<string[]>;
  /** Makes `inspect` look at further schemas too. It does so by itself for those of the tables that are sought. */
  includeSchemas(schemas: readonly string[]): void;
  /** Texts that are quick to get, one under each table's name. Some text changes with any column, index or constraint. */
  definitions(connection: Connection, sought: readonly SoughtTable[]): Promise<Map<string, string>>;
  /** What a column really holds, judging by its values too; or why it cannot be mapped. */
  detectType(connection: Connection, table: Table, column: Column): Promise<ValueType | string>;
  /** What a column holds that its detected type cannot read or save, in words for a message. */
  detectMisfit(connection: Connection, table: Table, column: Column, type: ValueType): Promise<string | undefined>;
  /** The SQL of a column's default or formula, unless it needs something that an empty database lacks. */
  detectExpression(connection: Connection, table: Table, column: Column): Promise<string | undefined>;
  /** The stored code that uses a table, or one of its columns, by name. */
  codeUses(connection: Connection, table: string, column?: string): MaybePromise<CodeUses>;
  /** SQL for each list of changes after the lists before it; without a connection, for an empty database. */
  render(connection: Connection | undefined, lists: readonly (readonly Change[])[]): Promise<Rendering[]>;
  /** The whole live schema as SQL for an empty database. */
  baseline(connection: Connection): Promise<Baseline>;
  /** Makes whatever must exist before the first table. */
  prepare(connection: Connection): MaybePromise<unknown>;
  /** Gives those who may use one table the same rights on another. */
  copyGrants(connection: Connection, from: string, to: string): MaybePromise<unknown>;
  /** Takes all the locks that some SQL will need, and keeps writers out of the tables whose rows are to be checked. */
  lockFor(connection: Connection, sql: string, checkedTables: readonly string[]): MaybePromise<unknown>;
  /** Those of the tables in which a policy may hide rows from this connection. */
  tablesHidingRows(connection: Connection, tables: readonly string[]): MaybePromise<string[]>;
  /** Runs `work` so that it sees every row of the tables. It needs a transaction that may write. */
  withAllRows<T>(connection: Connection, tables: readonly string[], work: () => Promise<T>): Promise<T>;
}
