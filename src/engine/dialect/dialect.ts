import { type DialectAdapter, DummyDriver, Kysely, type Dialect as KyselyDialect, type QueryCompiler } from 'kysely';
import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Convert } from '../../mapping/value-check.js';
import type { LockMode } from '../options.js';
import type { IncludeDialect } from './include-dialect.js';
import type { ColumnRef, ParameterSource, Slot, Sql } from './sql-parts.js';
import type { TimeUnit } from './time-buckets.js';
import type { WriteDialect } from './write-dialect.js';

export type Comparison = '=' | '<' | '<=' | '>' | '>=';
export type Aggregation = 'groupBy' | 'sum' | 'avg' | 'min' | 'max';

/** What to take from a JSON value: the string, the number, or any value but null. */
export type JsonType = 'text' | 'real' | 'json';

/** The digits that an exact average has past those of its sum. */
export const AVERAGE_DIGITS = 10;

/** The items that a JSON list is searched for. */
export interface ListSearch {
  needs: 'all' | 'any';
  /** The JSON text of each item. There is at least one. */
  items: ParameterSource<readonly string[]>;
  /** Whether any item is an object or a list. */
  nested: boolean;
}

/** Makes a subquery for one result over the rows of a call, with these conditions added. */
export type SelectOfRows = (result: Sql, conditions: Sql[]) => Sql;

/** What decides where a search should start. */
export interface ColumnFacts {
  /** Whether an index starts with the column. */
  leadsIndex(entity: EntityMeta, column: ColumnMeta): boolean;
  /** Whether any index has the column. */
  isIndexed(entity: EntityMeta, column: ColumnMeta): boolean;
  mayHaveCollation(entity: EntityMeta, column: ColumnMeta): boolean;
}

/** The SQL that differs between engines. The values it is given are canonical ones, from a column's encoder. */
export interface Dialect extends WriteDialect, Partial<IncludeDialect> {
  /** The engine's parts for Kysely, all but a driver. */
  readonly kysely: Omit<KyselyDialect, 'createDriver'>;
  table(entity: EntityMeta): Sql;
  /** The column in a list of results. */
  selected(ref: ColumnRef): Sql;
  /** An expression that sorts as the values read do. */
  sortKey(ref: ColumnRef): Sql;
  /** An expression that is equal where the values read are. */
  groupKey(ref: ColumnRef): Sql;
  /** `sortKey` in a form that, read and bound again, equals it exactly. */
  bookmark(ref: ColumnRef): Sql;
  /** What a bookmark's value must go through to be bound, where it has another form than `sortKey`. */
  keyOfBookmark?(ref: ColumnRef): Convert | undefined;
  /** A bookmark's value as part of a row that is compared, where an index needs more than the bare parameter. */
  inRow?(column: ColumnMeta, value: Sql): Sql;
  /** Whether the column compares inside a row as it does by itself. Left out where each does. */
  mayBeInRow?(ref: ColumnRef): boolean;
  /** Whether an index can start at a compared row that begins with this column. Left out where it always can. */
  seeksByRow?(column: ColumnMeta): boolean;
  /** Whether an ordinary index serves both NULLS FIRST and NULLS LAST, in both directions. */
  readonly indexServesEitherPlaceOfNull?: boolean;
  /** Left out by an engine that chooses by itself whether a search starts from related rows. */
  readonly columnFacts?: ColumnFacts;
  compare(ref: ColumnRef, comparison: Comparison, value: ParameterSource): Sql;
  /** Whether the columns equal one of any number of tuples, given as one list for each column. */
  among(refs: readonly ColumnRef[], lists: ParameterSource<readonly (readonly unknown[])[]>): Sql;
  /** The pattern is LIKE's, with backslash as its escape. */
  like(ref: ColumnRef, pattern: ParameterSource<string>, ignoreCase: boolean): Sql;
  /** An expression for what a json column holds at a path. It is NULL where that is missing or of another type. */
  jsonAt(ref: ColumnRef, path: ParameterSource<readonly string[]>, type: JsonType): Sql;
  /** Whether a JSON value is a list with these items. */
  listIncludes(ref: ColumnRef, search: ListSearch): Sql;
  /**
   * The value of `groupBy` is the group's own. That of `avg` is the exact sum, for the caller to divide. The sort key
   * of an exact sum or average is that of a decimal.
   */
  aggregate(aggregation: Aggregation, ref: ColumnRef): { value: Sql; sortKey: Sql };
  /** The same value as a subquery that an index can answer. Left out by an engine that finds that way by itself. */
  extremeByIndex?(aggregation: 'min' | 'max', ref: ColumnRef, select: SelectOfRows): Sql;
  /** The number of the bucket that a datetime or date falls in, as `bucketOf` works it out. */
  timeBucket(ref: ColumnRef, unit: TimeUnit, timeZone: ParameterSource<string>): Sql;
  /** A value in a user's SQL, as the driver takes it. */
  rawParameter(value: unknown): unknown;
  /** Without `limit`, every row past the offset. */
  slice(limit: ParameterSource | undefined, offset: ParameterSource | undefined): Sql;
  /** With an alias, it locks the rows of that table and of no other in the statement. */
  lock(mode: LockMode, alias?: string): Sql;
  /** A SELECT with a lock, in a form whose cursor has locked and read every row before it gives the first. */
  lockUpFront(select: Sql): Sql;
}

/** A compiler from SQL with `parameter`s to its text and the function that fills them. */
export function sqlCompiler({ kysely }: Dialect): (query: Sql) => { sql: string; bind: ParameterSource<unknown[]> } {
  const offline = offlineKysely(kysely);
  return (query) => {
    const compiled = query.compile(offline);
    const picks = compiled.parameters.map((slot) => (slot as Slot).pick);
    return { sql: compiled.sql, bind: (values) => picks.map((pick) => pick(values)) };
  };
}

/** A Kysely that only compiles. */
export function offlineKysely(parts: Dialect['kysely']): Kysely<unknown> {
  return new Kysely({ dialect: { ...parts, createDriver: () => new DummyDriver() } });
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
