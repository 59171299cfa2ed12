import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler, sql } from 'kysely';
import { isoText } from '../../../mapping/instant.js';
import { type Dialect, foldCase, kyselyParts } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { LockMode } from '../../options.js';
import { BASE_TYPES } from '../column-types.js';
import { storer, typed } from './parameters.js';
import { postgresWriteDialect } from './write-dialect.js';

const LOCKS: Record<LockMode, string> = {
  update: 'for update',
  share: 'for share',
  skipLocked: 'for update skip locked',
  noWait: 'for update nowait',
};

/** Text sorts by code point, as on SQLite. On mirrorm's own columns this changes nothing, so their indexes serve. */
function sortKey(ref: ColumnRef): Sql {
  return ref.column.type === 'text' ? sql`(${ref.sql}::text collate "C")` : ref.sql;
}

function equalityKey(ref: ColumnRef): Sql {
  if (ref.column.type === 'datetime') {
    return sql`date_trunc('milliseconds', ${ref.sql})`;
  }
  return ref.column.type === 'json' ? sql`${ref.sql}::jsonb` : ref.sql;
}

export function postgresDialect(schema: string | undefined, foldingCollation: string): Dialect {
  const qualified = (table: string): string[] => (schema ? [schema, table] : [table]);
  return {
    ...postgresWriteDialect(qualified),
    kysely: kyselyParts(PostgresAdapter, PostgresQueryCompiler, PostgresIntrospector),
    table: (entity) => sql.id(...qualified(entity.table)),
    // Without its length or precision, a result keeps its type, and its prepared statement, when those are migrated.
    selected: ({ column: { type }, sql: name }) =>
      type === 'text' || type === 'decimal' ? sql`${name}::${sql.raw(BASE_TYPES[type])}` : name,
    sortKey,
    groupKey: equalityKey,
    bookmark: (ref) => sql`${ref.sql}::text`,
    compare(ref, comparison, pick) {
      const operator = sql.raw(comparison);
      if (ref.column.type !== 'datetime') {
        return sql`${comparison === '=' ? equalityKey(ref) : sortKey(ref)} ${operator} ${typed(ref.column, pick)}`;
      }
      // An existing column may hold microseconds. A Date stands for all those that are read as its millisecond.
      const first = parameter((values) => isoText(pick(values) as Date));
      const last = parameter((values) => isoText(pick(values) as Date).replace('Z', '999Z'));
      if (comparison === '=') {
        return sql`${ref.sql} between ${first} and ${last}`;
      }
      return sql`${ref.sql} ${operator} ${comparison === '>' || comparison === '<=' ? last : first}`;
    },
    among(refs, pick) {
      const list = ({ column }: ColumnRef, position: number): ParameterSource => {
        const store = storer(column);
        return (values) => (store ? pick(values)[position]!.map(store) : pick(values)[position]);
      };
      const [only] = refs as [ColumnRef];
      if (refs.length === 1) {
        return sql`${equalityKey(only)} = any(${typed(only.column, list(only, 0), '[]')})`;
      }
      const arrays = refs.map((ref, at) => sql`${parameter(list(ref, at))}::${sql.raw(BASE_TYPES[ref.column.type])}[]`);
      return sql`(${sql.join(refs.map(equalityKey))}) in (select * from unnest(${sql.join(arrays)}))`;
    },
    like(ref, pick, ignoreCase) {
      if (!ignoreCase) {
        return sql`${ref.sql}::text like ${parameter(pick)}`;
      }
      const folded = sql`replace(lower(${ref.sql}::text collate ${sql.id(foldingCollation)}), 'ς', 'σ')`;
      return sql`${folded} like ${parameter((values) => foldCase(pick(values)))}`;
    },
    aggregate(aggregation, ref) {
      const group = { ...ref, sql: equalityKey(ref) };
      if (aggregation === 'groupBy') {
        return { value: group.sql, sortKey: sortKey(group) };
      }
      const of = (name: string): Sql => sql`${sql.raw(name)}(${sortKey(ref)})`;
      return {
        value: of(aggregation === 'avg' ? 'sum' : aggregation),
        sortKey: aggregation === 'sum' ? sql`coalesce(${of('sum')}, 0)` : of(aggregation),
      };
    },
    slice: (limit, offset) =>
      sql`limit ${limit ? parameter(limit) : sql`all`}${offset ? sql` offset ${parameter(offset)}` : sql``}`,
    lock: (mode) => sql.raw(LOCKS[mode]),
  };
}
