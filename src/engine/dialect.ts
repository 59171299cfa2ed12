import {
  type DialectAdapter,
  DummyDriver,
  Kysely,
  type Dialect as KyselyDialect,
  type QueryCompiler,
  type RawBuilder,
  sql,
} from 'kysely';
import type { ColumnMeta, EntityMeta } from '../entity/metadata.js';
import type { Convert } from '../mapping/value-check.js';
import type { Connection, MaybePromise } from './connection.js';
import type { LockMode } from './options.js';

export type Sql = RawBuilder<unknown>;
export type Comparison = '=' | '<' | '<=' | '>' | '>=';
export type Aggregation = 'groupBy' | 'sum' | 'avg' | 'min' | 'max';

/** Picks one parameter out of the values of a call. SQL is compiled with these, so it serves every call of a shape. */
export type Picker<T = unknown> = (values: readonly unknown[]) => T;

/** A column as one statement names it. */
export interface ColumnRef {
  entity: EntityMeta;
  column: ColumnMeta;
  sql: Sql;
}

/** The SQL that differs between engines. The values it is given are canonical ones, from a column's encoder. */
export interface Dialect {
  /** The engine's parts for Kysely, all but a driver. */
  readonly kysely: Omit<KyselyDialect, 'createDriver'>;
  readonly maxParameters: number;
  table(entity: EntityMeta): Sql;
  /** The last step from a canonical value to a parameter, where there is one. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined;
  /** The column in a list of results. */
  selected(ref: ColumnRef): Sql;
  /** An expression that sorts as the values read do. */
  sortKey(ref: ColumnRef): Sql;
  /** An expression that is equal where the values read are. */
  groupKey(ref: ColumnRef): Sql;
  /** `sortKey` in a form that, read and bound again, equals it exactly. */
  bookmark(ref: ColumnRef): Sql;
  compare(ref: ColumnRef, comparison: Comparison, value: Picker): Sql;
  /** Whether the columns equal one of any number of tuples, given as one list for each column. */
  among(refs: readonly ColumnRef[], lists: Picker<readonly (readonly unknown[])[]>): Sql;
  /** The pattern is LIKE's, with backslash as its escape. */
  like(ref: ColumnRef, pattern: Picker<string>, ignoreCase: boolean): Sql;
  /** The exact sum, which fails where it leaves the column's range. */
  add(ref: ColumnRef, amount: Picker): Sql;
  /** The value of `groupBy` is the group's own. That of `avg` is the exact sum, for the caller to divide. */
  aggregate(aggregation: Aggregation, ref: ColumnRef): { value: Sql; sortKey: Sql };
  /** Without `limit`, every row past the offset. */
  slice(limit: Picker | undefined, offset: Picker | undefined): Sql;
  lock(mode: LockMode): Sql;
  /** Whether the table makes up the entity's auto-increment key. */
  generatesKey(entity: EntityMeta): boolean;
  returningKey(key: ColumnMeta): Sql;
  /** Puts the rows that one INSERT returned, each with only its counted key, into the order they were given in. */
  inInsertOrder(rows: unknown[][]): unknown[][];
  /** Where explicit keys do not move the counter by themselves, moves it past one. */
  readonly reserveKey?: (connection: Connection, entity: EntityMeta, key: number) => MaybePromise<unknown>;
}

class Slot {
  constructor(readonly pick: Picker) {}
}

export function parameter(pick: Picker): Sql {
  return sql.val(new Slot(pick));
}

/** A compiler from SQL with `parameter`s to its text and the function that fills them. */
export function sqlCompiler({ kysely }: Dialect): (query: Sql) => { sql: string; bind: Picker<unknown[]> } {
  const offline = new Kysely({ dialect: { ...kysely, createDriver: () => new DummyDriver() } });
  return (query) => {
    const compiled = query.compile(offline);
    const picks = compiled.parameters.map((slot) => (slot as Slot).pick);
    return { sql: compiled.sql, bind: (values) => picks.map((pick) => pick(values)) };
  };
}

export function kyselyParts(
  Adapter: new () => DialectAdapter,
  Compiler: new () => QueryCompiler,
  Introspector: new (db: Kysely<unknown>) => ReturnType<KyselyDialect['createIntrospector']>,
): Dialect['kysely'] {
  return {
    // mirrorm queues for SQLite's connection itself. A second queue in Kysely would deadlock with transactions.
    createAdapter: () => Object.defineProperty(new Adapter(), 'supportsMultipleConnections', { value: true }),
    createQueryCompiler: () => new Compiler(),
    createIntrospector: (db) => new Introspector(db),
  };
}

/** Lower case, with the Greek final sigma as any other, since its form depends on its place in a word. */
export function foldCase(text: string): string {
  return text.toLowerCase().replaceAll('ς', 'σ');
}
