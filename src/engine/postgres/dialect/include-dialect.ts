import { sql } from 'kysely';
import type { ColumnMeta } from '../../../entity/metadata.js';
import type { Combiner, IncludeDialect, KeyLists, KeyTable, ParentSlice } from '../../dialect/include-dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { StoredColumns, StoredIndex } from '../stored-columns.js';
import { BASE_TYPES } from '../types/column-types.js';
import { combine, join, keysBeside, keysIn } from './combine.js';
import { storer } from './parameters.js';

const WHOLE_NUMBER = /^(smallint|integer|bigint)$/;

/** The stored types whose values are equal just where the values read from them are. */
const PLAIN_TYPES: Partial<Record<ColumnMeta['type'], RegExp>> = {
  integer: WHOLE_NUMBER,
  bigint: WHOLE_NUMBER,
  text: /^(text|character varying(\(\d+\))?)$/,
  decimal: /^numeric(\(\d+,\d+\))?$/,
  boolean: /^boolean$/,
  datetime: /^timestamp\([0-3]\) with time zone$/,
  date: /^date$/,
  uuid: /^uuid$/,
  blob: /^bytea$/,
};

export function postgresIncludeDialect(stored: StoredColumns): IncludeDialect {
  const combiner: Combiner = {
    keyTable: (refs, lists) => keyTable(stored, refs, lists),
    canFollow: (results, keys) =>
      [...results, ...keys].every((ref) => isPlain(stored, ref)) && indexesFor(stored, keys).length > 0,
    keysIn,
    follows: (refs, keys) => sql`(${sql.join(refs.map((ref) => ref.sql))}) in (${keys})`,
    lookUpEach,
    combine,
    keysBeside,
    join,
  };
  return { combiner, sliceByIndex: (slice) => sliceByIndex(stored, slice) };
}

function isPlain(stored: StoredColumns, { entity, column }: ColumnRef): boolean {
  return PLAIN_TYPES[column.type]?.test(stored.typeOf(entity, column) ?? '') === true;
}

/** The indexes that start with these columns, in any order. One that covers all rows must be among them. */
function indexesFor(stored: StoredColumns, keys: readonly ColumnRef[]): StoredIndex[] {
  const indexes = stored.indexesOf(keys[0]!.entity).filter(({ columns }) => {
    const leading = columns.slice(0, keys.length);
    return keys.every(({ column }) => leading.some(({ name }) => name === column.name));
  });
  return indexes.some((index) => !index.isPartial) ? indexes : [];
}

/** A text key may have any type, such as citext or an enum, since the list takes the type of its column. */
function keyTable(stored: StoredColumns, refs: readonly ColumnRef[], lists: KeyLists): KeyTable | undefined {
  if (!refs.every((ref) => ref.column.type === 'text' || isPlain(stored, ref))) {
    return undefined;
  }
  return {
    from: sql`${unnested(stored, refs, lists)} with ordinality as mirrorm_key (${keyNames(refs)}, mirrorm_place)`,
    matches: refs.map((ref, at) => sql`${ref.sql} = mirrorm_key.${keyName(at)}`),
    place: sql`mirrorm_place`,
  };
}

function unnested(stored: StoredColumns, refs: readonly ColumnRef[], lists: KeyLists): Sql {
  const arrays = refs.map((ref, at) => typedList(stored, ref, (values) => lists(values)[at]!));
  return sql`unnest(${sql.join(arrays)})`;
}

/** `unnest` must know the list's type. The subquery lends it that of a text column, and is never run. */
function typedList(
  stored: StoredColumns,
  { entity, column }: ColumnRef,
  list: ParameterSource<readonly unknown[]>,
): Sql {
  const store = storer(column);
  const given = parameter(store ? (values) => list(values).map(store) : list);
  if (column.type !== 'text') {
    return sql`${given}::${sql.raw(BASE_TYPES[column.type])}[]`;
  }
  // The inner `coalesce` turns a domain into its base type, which refuses no key.
  const table = sql.raw(stored.tableName(entity));
  return sql`coalesce(${given}, array(select coalesce(${sql.id(column.name)}, null) from ${table} where false))`;
}

/**
 * Given `key = parent order by id limit 3`, the planner may walk the index of the order and filter by the key, which
 * reads the whole table for each parent without rows. So the key is tested as a range and leads the order. Only an
 * index that starts with the key can serve that.
 */
function sliceByIndex(stored: StoredColumns, parts: ParentSlice): Sql | undefined {
  const { keys, parents, firstSorted } = parts;
  const indexes = indexesFor(stored, keys);
  if (indexes.length === 0 || !keys.every((ref) => isPlain(stored, ref))) {
    return undefined;
  }
  const fitting = indexes.find(({ columns }) => columns[keys.length]?.name === firstSorted.column?.name);
  const { columns } = fitting ?? indexes[0]!;
  const lastKey = columns[keys.length - 1]!;
  const ranged = keys.find(({ column }) => column.name === lastKey.name)!;
  const scansBackward = firstSorted.descending !== (columns[keys.length]?.descending ?? false);
  const direction = sql.raw(lastKey.descending === scansBackward ? 'asc' : 'desc');

  const ofParent = keys.map((ref, at) => {
    const value = sql`mirrorm_parent.${keyName(at)}`;
    return ref === ranged ? sql`${ref.sql} between ${value} and ${value}` : sql`${ref.sql} = ${value}`;
  });
  const distinct = typeof parents === 'function' ? unnested(stored, keys, parents) : distinctKeys(parents);
  const selects = parts.ranges.map(
    ({
      conditions,
      order,
    }) => sql`select ${parts.results} from ${parts.from}${parts.where([...ofParent, ...conditions])}
      order by ${ranged.sql} ${direction}, ${order}`,
  );
  const limited = selects.map((select) => sql`(${select} ${parts.sliceOfRange})`);
  const rows = selects.length === 1 ? selects[0]! : sql.join(limited, sql` union all `);
  return forEachParent(distinct, keys, sql`${rows} ${parts.slice}`);
}

/**
 * For a few keys the planner scans a table of some thousand rows, which takes longer than the whole rest of the read.
 * The range repeats the equality, and lowers the estimate so that the index wins however few distinct keys it holds.
 * Text is left out, since under a collation two distinct keys may find the same row.
 */
function lookUpEach(refs: readonly ColumnRef[], keys: Sql, select: (conditions: Sql[]) => Sql): Sql | undefined {
  const ref = refs[0]!;
  if (refs.length > 1 || ref.column.type === 'text') {
    return undefined;
  }
  const value = sql`mirrorm_parent.${keyName(0)}`;
  const rows = select([sql`${ref.sql} = ${value}`, sql`${ref.sql} between ${value} and ${value}`]);
  return forEachParent(distinctKeys(keys), refs, rows);
}

function distinctKeys(keys: Sql): Sql {
  return sql`(select distinct * from (${keys}) as keys)`;
}

function forEachParent(parents: Sql, keys: readonly ColumnRef[], rows: Sql): Sql {
  return sql`select mirrorm_slice.* from ${parents} as mirrorm_parent (${keyNames(keys)})
    cross join lateral (${rows}) as mirrorm_slice`;
}

function keyName(position: number): Sql {
  return sql.raw(`mirrorm_k${position}`);
}

function keyNames(refs: readonly ColumnRef[]): Sql {
  return sql.join(refs.map((_, position) => keyName(position)));
}
