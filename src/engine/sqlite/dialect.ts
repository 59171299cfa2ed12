import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler, sql } from 'kysely';
import { QueryError } from '../../errors.js';
import { BadValue, isRecord } from '../../mapping/bad-value.js';
import { addDecimals, decimalSortKey } from '../../mapping/decimal.js';
import { decodeFailure } from '../../mapping/hydrator.js';
import { storedReader } from '../../mapping/stored-value.js';
import { type Convert, valueCheck } from '../../mapping/value-check.js';
import { type ColumnRef, type Dialect, foldCase, kyselyParts, parameter, type Sql } from '../dialect.js';
import { storerFor } from './column-types.js';
import type { SqlFunctions } from './functions.js';
import type { StoredColumns } from './stored-columns.js';

const same: Convert = (value) => value;

export function sqliteDialect(stored: StoredColumns, functions: SqlFunctions): Dialect {
  /** Calls a function of the column's value as it is read, so that SQL and results cannot disagree. */
  function call(
    ref: ColumnRef,
    name: string,
    apply: (value: unknown, argument: unknown) => unknown,
    argument?: Sql,
  ): Sql {
    const { entity, column } = ref;
    const read = storedReader(column, () => null);
    const number = functions.define(JSON.stringify([name, entity.table, column.name]), (cell, second) => {
      let value: unknown;
      try {
        value = read(cell);
      } catch (error) {
        throw decodeFailure(error, entity, [column], [cell]);
      }
      return apply(value, second);
    });
    return sql`mirrorm_call(${sql.join([sql.lit(number), ref.sql, ...(argument ? [argument] : [])])})`;
  }

  /** The column in one spelling, and the function that spells a canonical value alike. */
  function uniform(ref: ColumnRef, purpose: 'equality' | 'order'): { sql: Sql; spell: Convert } {
    const { entity, column } = ref;
    const store = storerFor(column, 'none') ?? same;
    if (stored.comparesAsStored(entity, column, purpose)) return { sql: ref.sql, spell: store };
    if (column.type === 'json')
      return { sql: call(ref, 'key', sortedJson), spell: (text) => sortedJson(JSON.parse(text as string)) };
    const spell = column.type === 'decimal' ? (decimalSortKey as Convert) : store;
    return { sql: call(ref, 'key', spell), spell };
  }

  const storer: Dialect['storer'] = (entity, column) => storerFor(column, stored.affinity(entity, column));
  const sortKey = (ref: ColumnRef): Sql => uniform(ref, 'order').sql;

  return {
    kysely: kyselyParts(SqliteAdapter, SqliteQueryCompiler, SqliteIntrospector),
    maxParameters: 32_766,
    table: (entity) => sql.id(entity.table),
    storer,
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
    add(ref, pick) {
      const { entity, column } = ref;
      const [check, store] = [valueCheck(column, 'store'), storer(entity, column) ?? same];
      const add = (value: unknown, amount: unknown): unknown => {
        try {
          const sum =
            column.type === 'decimal'
              ? addDecimals(value as string, amount as string)
              : (value as number) + (amount as number);
          return store(check(sum));
        } catch (error) {
          if (!(error instanceof BadValue)) throw error;
          throw new QueryError(`cannot increment ${entity.name}.${column.property}: the sum ${error.message}.`);
        }
      };
      return call(ref, 'add', add, parameter(pick));
    },
    aggregate(aggregation, ref) {
      if (aggregation === 'groupBy') return { value: ref.sql, sortKey: sortKey(ref) };
      const { type } = ref.column;
      const adds = aggregation === 'sum' || aggregation === 'avg';
      if (type !== 'decimal' && !(type === 'bigint' && adds)) {
        const of = (name: string): Sql => sql`${sql.raw(name)}(${sortKey(ref)})`;
        return {
          value: of(adds ? 'sum' : aggregation),
          sortKey: aggregation === 'sum' ? sql`coalesce(${of('sum')}, 0)` : of(aggregation),
        };
      }
      const exact = call(ref, 'exact', same);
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
    generatesKey: (entity) => stored.isRowid(entity, entity.primaryKey[0]!),
    returningKey: () => sql``,
    // RETURNING promises no order, but rowids count up.
    inInsertOrder: (rows) => rows.sort((a, b) => Number(a[0]) - Number(b[0])),
  };
}

function jsonItem(value: unknown): string {
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString('hex')}"`;
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

function sortedJson(value: unknown): string {
  const sortKeys = (_key: string, item: unknown): unknown =>
    isRecord(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  return JSON.stringify(value, sortKeys);
}

function globPattern(like: string): string {
  return like.replace(/\\(.)|[%_*?[]/gs, (match, escaped: string | undefined) => {
    if (match === '%' || match === '_') return match === '%' ? '*' : '?';
    const literal = escaped ?? match;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}
