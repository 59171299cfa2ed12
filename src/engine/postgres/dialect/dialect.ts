import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from 'kysely';
import { isDate } from '../../../mapping/value-kind.js';
import { type Dialect, kyselyParts } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import type { LockMode } from '../../options.js';
import type { StoredColumns } from '../stored-columns.js';
import { BASE_TYPES } from '../types/column-types.js';
import { aggregate, timeBucket } from './aggregates.js';
import { among, compare, like } from './comparisons.js';
import { jsonAt, listIncludes } from './json.js';
import { equalityKey, sortKey, type TypedRef, withStoredType } from './keys.js';

const LOCKS: Record<LockMode, [strength: string, whenTaken: string]> = {
  update: ['update', ''],
  share: ['share', ''],
  skipLocked: ['update', ' skip locked'],
  noWait: ['update', ' nowait'],
};

export function postgresDialect(
  schema: string | undefined,
  foldingCollation: string,
  stored: StoredColumns,
): Omit<Dialect, keyof WriteDialect> {
  const typed = (ref: ColumnRef): TypedRef => withStoredType(stored, ref);
  return {
    kysely: kyselyParts(PostgresAdapter, PostgresQueryCompiler, PostgresIntrospector),
    table: ({ schema: home = schema, bareTable }) => (home ? sql.id(home, bareTable) : sql.id(bareTable)),
    selected,
    sortKey: (ref) => sortKey(typed(ref)),
    groupKey: (ref) => equalityKey(typed(ref)),
    bookmark: (ref) => sql`${ref.sql}::text`,
    compare: (ref, comparison, value) => compare(typed(ref), comparison, value),
    among: (refs, lists) => among(refs.map(typed), lists),
    like: (ref, pattern, ignoreCase) => like(ref, pattern, ignoreCase ? foldingCollation : undefined),
    jsonAt: (ref, path, type) => jsonAt(typed(ref), path, type),
    listIncludes: (ref, search) => listIncludes(typed(ref), search),
    aggregate: (aggregation, ref) => aggregate(aggregation, typed(ref)),
    timeBucket,
    rawParameter,
    slice,
    lock,
    lockUpFront,
  };
}

/** Without its length or precision, a result keeps its type, and its prepared statement, when those are migrated. */
function selected({ column: { type, items }, sql: name }: ColumnRef): Sql {
  if (items) {
    return sql`${name}::text`;
  }
  return type === 'text' || type === 'decimal' ? sql`${name}::${sql.raw(BASE_TYPES[type])}` : name;
}

/** The driver would write a Date in the process's zone, which a column without a zone takes at face value. */
function rawParameter(value: unknown): unknown {
  return isDate(value) ? value.toISOString() : value;
}

function slice(limit: ParameterSource | undefined, offset: ParameterSource | undefined): Sql {
  const limited = sql`limit ${limit ? parameter(limit) : sql`all`}`;
  return offset ? sql`${limited} offset ${parameter(offset)}` : limited;
}

function lock(mode: LockMode, alias?: string): Sql {
  const [strength, whenTaken] = LOCKS[mode];
  const table = alias ? sql` of ${sql.id(alias)}` : sql``;
  return sql`for ${sql.raw(strength)}${table}${sql.raw(whenTaken)}`;
}

/**
 * A cursor locks each row only when it gets there, and passes over one that its own transaction has changed since.
 * Counting the rows makes the server read them all into a store of its own first, in their order.
 */
function lockUpFront(select: Sql): Sql {
  return sql`with mirrorm_locked as materialized (${select})
    select * from mirrorm_locked where (select count(*) from mirrorm_locked) > 0`;
}
