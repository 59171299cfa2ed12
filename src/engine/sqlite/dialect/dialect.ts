import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from 'kysely';
import { isRecord } from '../../../mapping/bad-value.js';
import { decimalSortKey } from '../../../mapping/decimal.js';
import type { Convert } from '../../../mapping/value-check.js';
import { type Dialect, foldCase, kyselyParts } from '../../dialect/dialect.js';
import { type ColumnRef, parameter, type Sql } from '../../dialect/sql-parts.js';
import { storerFor } from '../column-types.js';
import type { StoredColumns } from '../stored-columns.js';
import { callOnValue } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';
import { sqliteWriteDialect } from './write-dialect.js';

const same: Convert = (value) => value;

export function sqliteDialect(stored: StoredColumns, functions: SqlFunctions): Dialect {
  /** The column in one spelling, and the function that spells a canonical value alike. */
  function uniform(ref: ColumnRef, purpose: 'equality' | 'order'): { sql: Sql; spell: Convert } {
    const { entity, column } = ref;
    const store = storerFor(column, 'none') ?? same;
    if (stored.comparesAsStored(entity, column, purpose)) {
      return { sql: ref.sql, spell: store };
    }
    if (column.type === 'json') {
      return {
        sql: callOnValue(functions, ref, 'key', sortedJson),
        spell: (text) => sortedJson(JSON.parse(text as string)),
      };
    }
    const spell = column.type === 'decimal' ? (decimalSortKey as Convert) : store;
    return { sql: callOnValue(functions, ref, 'key', spell), spell };
  }

  const sortKey = (ref: ColumnRef): Sql => uniform(ref, 'order').sql;

  return {
    ...sqliteWriteDialect(stored, functions),
    kysely: kyselyParts(SqliteAdapter, SqliteQueryCompiler, SqliteIntrospector),
    table: (entity) => sql.id(entity.table),
    selected: (ref) => ref.sql,
    sortKey,
    groupKey: (ref) => uniform(ref, 'equality').sql,
    bookmark: sortKey,
    compare(ref, comparison, pick) {
      const key = uniform(ref, comparison === '=' ? 'equality' : 'order');
      // Both sides are numbers already, and a bigint would cost an allocation on the hottest path.
      const spell = ref.column.type === 'integer' ? same : key.spell;
      return sql`${key.sql} ${sql.raw(comparison)} ${parameter((values) => spell(pick(values)))}`;
    },
    among(refs, pick) {
      const keys = refs.map((ref) => uniform(ref, 'equality'));
      const items = refs.map(({ column }, position) => {
        const item = refs.length === 1 ? 'value' : `value ->> ${position}`;
        return sql.raw(
          column.type === 'blob' ? `unhex(${item})` : column.type === 'real' ? `cast(${item} as real)` : item,
        );
      });
      const tuples = parameter((values) => {
        const lists = pick(values).map((list, position) => list.map((value) => jsonItem(keys[position]!.spell(value))));
        return `[${lists.length === 1 ? lists[0] : lists[0]!.map((_, row) => `[${lists.map((list) => list[row])}]`)}]`;
      });
      return sql`(${sql.join(keys.map((key) => key.sql))}) in (select ${sql.join(items)} from json_each(${tuples}))`;
    },
    // LIKE ignores the case of ASCII letters, and of no others. GLOB never does.
    like(ref, pick, ignoreCase) {
      const pattern = parameter((values) => globPattern(ignoreCase ? foldCase(pick(values)) : pick(values)));
      return ignoreCase ? sql`mirrorm_fold(${ref.sql}) glob ${pattern}` : sql`${ref.sql} glob ${pattern}`;
    },
    aggregate(aggregation, ref) {
      if (aggregation === 'groupBy') {
        return { value: ref.sql, sortKey: sortKey(ref) };
      }
      const { type } = ref.column;
      const adds = aggregation === 'sum' || aggregation === 'avg';
      if (type !== 'decimal' && !(type === 'bigint' && adds)) {
        const of = (name: string): Sql => sql`${sql.raw(name)}(${sortKey(ref)})`;
        return {
          value: of(adds ? 'sum' : aggregation),
          sortKey: aggregation === 'sum' ? sql`coalesce(${of('sum')}, 0)` : of(aggregation),
        };
      }
      const exact = callOnValue(functions, ref, 'exact', same);
      if (adds) {
        const value = sql`mirrorm_sum(${exact})`;
        return {
          value,
          sortKey: aggregation === 'sum' ? sql`mirrorm_decimal_key(coalesce(${value}, 0))` : sql`avg(${exact})`,
        };
      }
      const keyed = sql`${sql.raw(aggregation)}(${sortKey(ref)} || ' ' || ${exact})`;
      return { value: sql`substr(${keyed}, instr(${keyed}, ' ') + 1)`, sortKey: keyed };
    },
    // Given a bare parameter as its LIMIT, SQLite compiles the statement anew for every run.
    slice: (limit, offset) =>
      sql`limit ${limit ? sql`+${parameter(limit)}` : sql`-1`}${offset ? sql` offset +${parameter(offset)}` : sql``}`,
    // A transaction that may write already holds the only write lock.
    lock: () => sql``,
  };
}

function jsonItem(value: unknown): string {
  if (value instanceof Uint8Array) {
    return `"${Buffer.from(value).toString('hex')}"`;
  }
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

function sortedJson(value: unknown): string {
  const sortKeys = (_key: string, item: unknown): unknown =>
    isRecord(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  return JSON.stringify(value, sortKeys);
}

function globPattern(like: string): string {
  return like.replace(/\\(.)|[%_*?[]/gs, (match, escaped: string | undefined) => {
    if (match === '%' || match === '_') {
      return match === '%' ? '*' : '?';
    }
    const literal = escaped ?? match;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}
