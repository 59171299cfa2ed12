import type { ColumnMeta } from '../../entity/metadata.js';
import type { ColumnRef, ParameterSource, Sql } from './sql-parts.js';

/** Any number of keys, as one list of canonical values for each of their columns. */
export type KeyLists = ParameterSource<readonly (readonly unknown[])[]>;

/** The parts of a query for a few rows of each parent. */
export interface ParentSlice {
  /** The columns that hold a parent's key. They are in a link table if `isLinked`. */
  keys: readonly ColumnRef[];
  isLinked: boolean;
  /** The keys of the parents, or a query for them that `Combiner.keysIn` made. */
  parents: KeyLists | Sql;
  primaryKey: readonly ColumnRef[];
  /** What follows SELECT, FROM and ORDER BY. */
  results: Sql;
  from: Sql;
  order: Sql;
  /** The column that the order starts with, unless it starts with a computed value. */
  firstSorted: { column: ColumnMeta | undefined; descending: boolean };
  /** The WHERE clause, with these conditions added. */
  where(conditions: Sql[]): Sql;
  /** The LIMIT and OFFSET for one parent. */
  slice: Sql;
  /** Stretches of the order that an index can walk, one after the other. Mostly there is one, without conditions. */
  ranges: readonly { conditions: Sql[]; order: Sql }[];
  /** The LIMIT for one of several ranges. It leaves room for the offset. */
  sliceOfRange: Sql;
}

/** A FROM item with a row for each of some keys. */
export interface KeyTable {
  from: Sql;
  /** Conditions that hold for the rows with that key. */
  matches: Sql[];
  /** The key's place in the lists, from 1. */
  place: Sql;
}

/** A SELECT whose results are named `c0`, `c1`, … */
export interface Part {
  query: Sql;
  width: number;
}

/** A column of a key, and its place among the results of a part. */
export interface PartKey {
  column: ColumnMeta;
  position: number;
}

/** The SQL that makes one statement of several reads, for an engine where each statement costs a round trip. */
export interface Combiner {
  /** Gives nothing if the columns would not compare with a list as they do with one value. */
  keyTable(refs: readonly ColumnRef[], lists: KeyLists): KeyTable | undefined;
  /** Whether an index finds the rows that hold these results in `keys`, just as it would for the values once read. */
  canFollow(results: readonly ColumnRef[], keys: readonly ColumnRef[]): boolean;
  /** A query for the keys that an earlier part has among its results, in its first `limit` rows. */
  keysIn(part: number, keys: readonly PartKey[], limit?: ParameterSource): Sql;
  /** Whether the columns equal a row of `keysIn`. */
  follows(refs: readonly ColumnRef[], keys: Sql): Sql;
  /**
   * Runs a query once for each row of `keysIn`, through the column's index. `select` gets the conditions that find the
   * rows of one key. Gives nothing for columns that are not looked up this way.
   */
  lookUpEach(refs: readonly ColumnRef[], keys: Sql, select: (conditions: Sql[]) => Sql): Sql | undefined;
  /**
   * Gives the rows of all parts, each part's in their order. A row has the number of its part, and then the results of
   * every part, which are NULL for all but its own. The parameters are those of the parts, in their order.
   */
  combine(parts: readonly Part[]): Sql;
  /** As `keysIn`, for a part of `join`. */
  keysBeside(part: number, keys: readonly PartKey[]): Sql;
  /**
   * Puts parts of which one row each is wanted side by side, which is quicker. The results of each part come after a
   * cell that is NULL if it has no row.
   */
  join(parts: readonly Part[]): Sql;
}

/** The SQL for reading by many keys. */
export interface IncludeDialect {
  /** A query that looks up each parent's rows by itself, in their order. Gives nothing where no index would serve that. */
  sliceByIndex(slice: ParentSlice): Sql | undefined;
  /** Left out by an engine that runs in this process. Its connections have `snapshot` instead. */
  readonly combiner?: Combiner;
}
