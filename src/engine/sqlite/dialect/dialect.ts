import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from 'kysely';
import { type Dialect, kyselyParts } from '../../dialect/dialect.js';
import type { KeyLists } from '../../dialect/include-dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { StoredColumns } from '../stored-columns.js';
import { adoptedKey } from './adopted/adopted-keys.js';
import { aggregate, extremeByIndex, timeBucket } from './aggregates.js';
import { among, compare, keyRows } from './comparisons.js';
import type { SqlFunctions } from './functions.js';
import { sqliteIncludeDialect } from './include-dialect.js';
import { jsonAt, listIncludes } from './json.js';
import { Keys } from './keys.js';
import { like } from './like.js';
import { rawParameter } from './raw-parameter.js';
import { sqliteWriteDialect } from './write-dialect.js';

export function sqliteDialect(stored: StoredColumns, functions: SqlFunctions): Dialect {
  const keys = new Keys(stored, functions);
  const sortKey = (ref: ColumnRef): Sql => (adoptedKey(keys, ref) ?? keys.of(ref, 'order')).sql;
  const equalityKey = (ref: ColumnRef): Sql => keys.of(ref, 'equality').sql;
  const includeContext = {
    equalityKey,
    rowsOf: (text: string) => stored.rowsOf(text),
    keyRows: (refs: readonly ColumnRef[], lists: KeyLists) => keyRows(keys, refs, lists),
  };
  return {
    ...sqliteWriteDialect(stored, functions),
    ...sqliteIncludeDialect(includeContext),
    kysely: kyselyParts(SqliteAdapter, SqliteQueryCompiler, SqliteIntrospector),
    table: (entity) => sql.id(entity.table),
    selected: (ref) => ref.sql,
    sortKey,
    groupKey: equalityKey,
    bookmark: (ref) => adoptedKey(keys, ref)?.bookmark ?? sortKey(ref),
    keyOfBookmark: (ref) => adoptedKey(keys, ref)?.keyOfBookmark,
    // The rowid has no collation, and without one SQLite does not seek by it inside a row.
    inRow: ({ type }, value) => (type === 'integer' || type === 'bigint' ? sql`${value} collate binary` : value),
    // Beside that COLLATE, the planner takes the whole row for binary, and would skip rows in an index that is.
    mayBeInRow: ({ entity, column }) => column.type !== 'text' || !stored.mayHaveCollation(entity, column),
    // Decimals are found by an expression, which SQLite does not look for inside a row.
    seeksByRow: ({ type }) => type !== 'decimal',
    indexServesEitherPlaceOfNull: true,
    columnFacts: stored,
    compare: (ref, comparison, value) => compare(keys, ref, comparison, value),
    among: (refs, lists) => among(keys, refs, lists),
    like,
    jsonAt: (ref, path, type) => jsonAt(functions, ref, path, type),
    listIncludes: (ref, search) => listIncludes(functions, ref, search),
    aggregate: (aggregation, ref) => aggregate(keys, aggregation, ref),
    extremeByIndex: (aggregation, ref, select) => extremeByIndex(keys, aggregation, ref, select),
    timeBucket: (ref, unit, timeZone) => timeBucket(functions, ref, unit, timeZone),
    rawParameter,
    slice,
    // A transaction that may write already holds the only write lock.
    lock: () => sql``,
    lockUpFront: (select) => select,
  };
}

/** Given a bare parameter as its LIMIT, SQLite compiles the statement anew for every run. The plus sign prevents that. */
function slice(limit: ParameterSource | undefined, offset: ParameterSource | undefined): Sql {
  const limited = limit ? sql`limit +${parameter(limit)}` : sql`limit -1`;
  return offset ? sql`${limited} offset +${parameter(offset)}` : limited;
}
