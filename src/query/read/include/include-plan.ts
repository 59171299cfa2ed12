import { sql } from 'kysely';
import type { Dialect } from '../../../engine/dialect/dialect.js';
import type { KeyLists, ParentSlice } from '../../../engine/dialect/include-dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../../engine/dialect/sql-parts.js';
import { decodeFailure } from '../../../mapping/rows/hydrator.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { fromSlot } from '../../call.js';
import { isEmptyFilter } from '../../filter/condition.js';
import { joinedTables, ROOT, whereSql } from '../../filter/filter-sql.js';
import { identity } from '../../key.js';
import type { Plan } from '../../model.js';
import { orderJoins, orderSql, sortList, sortSql, totalOrder } from '../order.js';
import { wholeRanges } from '../ranges.js';
import type { Inclusion, ReadRequest } from '../read-request.js';
import { numbered, type ReadPlan, selection, sliceOfRange } from '../select.js';

export interface IncludePlan extends ReadPlan {
  /** The identity of the key of the parents that a row belongs to. */
  parentOf(row: unknown[]): unknown;
  /** The same rows for lists that hold one key, which is quicker to look up than a list. Made when it is first needed. */
  forSoleKey?: Plan;
}

/** `'sole'` is for lists that hold one key, and `'few'` for parents that all stem from one row. */
type ParentCount = 'sole' | 'few' | 'any';

/** What each form of a relation's query is made of. */
interface Source {
  /** The results of a row. */
  values: readonly Sql[];
  from: Sql;
  /** The columns that hold the key of a row's parent. */
  keys: readonly ColumnRef[];
  parents: KeyLists | Sql;
  count: ParentCount;
}

/** The query for a relation's rows. It takes the parents' keys as one more value, after those of the call. */
export function includePlan(inclusion: Inclusion): IncludePlan {
  const { call } = inclusion.request;
  return call.plan(() => compileInclude(inclusion, fromSlot(call.values.length)));
}

export function soleKeyPlan(inclusion: Inclusion, plan: IncludePlan): Plan {
  plan.forSoleKey ??= compileInclude(inclusion, fromSlot(inclusion.request.call.values.length), 'sole');
  return plan.forSoleKey;
}

/** `parents` is their keys, or a query for those that the dialect's combiner made. */
export function compileInclude(inclusion: Inclusion, parents: KeyLists | Sql, count: ParentCount = 'any'): IncludePlan {
  const { request, join } = inclusion;
  const { model } = request;
  const { columns, values: ownValues, build } = selection(request);
  const { from, keys } = joinedTables(model, join, 0);
  const unselected = keys.filter((key) => join.link || !columns.includes(key.column));
  const values = [...ownValues, ...unselected.map(model.dialect.selected)];
  const positionOf = (key: ColumnRef): number =>
    unselected.includes(key) ? ownValues.length + unselected.indexOf(key) : columns.indexOf(key.column);

  const query = relationSql(inclusion, {
    values,
    from: sql`${from}${orderJoins(request.order)}`,
    keys,
    parents,
    count,
  });
  const plan = model.compile(query, [...columns, ...keys.map((key) => key.column)], values.length);
  return { ...plan, query, build, parentOf: parentReader(keys, keys.map(positionOf)) };
}

function relationSql(inclusion: Inclusion, source: Source): Sql {
  const { request, join } = inclusion;
  const { model, limit, offset } = request;
  if (limit === undefined && offset === undefined) {
    const select = sql`select ${numbered(source.values)} ${rowsOfAllParents(request, source)}`;
    if (!join.relation.kind.endsWith('Many')) {
      return select;
    }
    return lookUpEachParent(inclusion, source) ?? sql`${select} ${orderWithinParents(inclusion, source)}`;
  }
  const mayUseIndex = limit !== undefined && model.key.length > 0;
  const byIndex = mayUseIndex ? model.dialect.sliceByIndex?.(parentSlice(inclusion, source, limit)) : undefined;
  return byIndex ?? sliceByNumbering(request, source);
}

/** A filter or another table may offer a better way to the rows, so those reads leave the choice to the planner. */
function lookUpEachParent({ request, join }: Inclusion, source: Source): Sql | undefined {
  const { model, where, withDeleted, order } = request;
  const { values, from, keys, parents, count } = source;
  const joinsTables = join.link || order.some((term) => 'tables' in term.source && term.source.tables.length > 0);
  if (count !== 'few' || typeof parents === 'function' || joinsTables || !isEmptyFilter(where)) {
    return undefined;
  }
  return model.dialect.combiner!.lookUpEach(keys, parents, (ofParent) => {
    const filter = whereSql(model, where, withDeleted, ofParent);
    return sql`select ${numbered(values)} from ${from}${filter} ${orderSql(model, order)}`;
  });
}

/** Only the order within each parent matters. With the key in front, its index can give the rows ready sorted. */
function orderWithinParents({ request: { model, order }, join }: Inclusion, { keys }: Source): Sql {
  const [first] = totalOrder(model, order);
  if (!first || join.link) {
    return orderSql(model, order);
  }
  const byKey = keys.map((key) => sortSql(model.dialect.groupKey(key), first.sorting, false));
  return sql`order by ${sql.join(byKey)}, ${sortList(model, order)}`;
}

function rowsOfAllParents({ model, where, withDeleted }: ReadRequest, source: Source): Sql {
  return sql`from ${source.from}${whereSql(model, where, withDeleted, ofParents(model.dialect, source))}`;
}

function ofParents(dialect: Dialect, { keys, parents, count }: Source): Sql[] {
  if (typeof parents !== 'function') {
    return [dialect.combiner!.follows(keys, parents)];
  }
  if (count === 'sole') {
    return keys.map((key, part) => dialect.compare(key, '=', (values) => parents(values)[part]![0]));
  }
  return [dialect.among(keys, parents)];
}

function parentSlice(
  { request, join }: Inclusion,
  { values, from, keys, parents }: Source,
  limit: number,
): ParentSlice {
  const { model, order, offset, where, withDeleted } = request;
  const { source, sorting } = totalOrder(model, order)[0]!;
  const column = 'column' in source ? source.column : undefined;
  return {
    keys,
    isLinked: join.link !== undefined,
    parents,
    primaryKey: model.meta.primaryKey.map((part) => model.ref(part, ROOT)),
    results: numbered(values),
    from,
    order: sortList(model, order),
    firstSorted: { column, descending: sorting.descending },
    where: (conditions) => whereSql(model, where, withDeleted, conditions),
    slice: model.dialect.slice(fromSlot(limit), offset === undefined ? undefined : fromSlot(offset)),
    ranges: wholeRanges(request).map((range) => ({ ...range, order: sortList(model, range.order) })),
    sliceOfRange: sliceOfRange(request),
  };
}

/** Numbers the rows of each parent, and keeps those that `offset` and `limit` ask for. It reads each row once. */
function sliceByNumbering(request: ReadRequest, source: Source): Sql {
  const { model, order, limit, offset } = request;
  const { values, keys } = source;
  const skipped: ParameterSource<number> = offset === undefined ? () => 0 : fromSlot(offset);
  const last: ParameterSource<number> =
    limit === undefined ? () => Number.MAX_SAFE_INTEGER : (given) => skipped(given) + (given[limit] as number);

  const parent = sql.join(keys.map(model.dialect.groupKey));
  const place = sql`row_number() over (partition by ${parent} ${orderSql(model, order)})`;
  const names = sql.raw(values.map((_, position) => `c${position}`).join(', '));
  const rows = sql`select ${numbered(values)}, ${place} as place ${rowsOfAllParents(request, source)}`;
  return sql`select ${names} from (${rows}) as ${sql.id(ROOT)}
    where place > ${parameter(skipped)} and place <= ${parameter(last)} order by place`;
}

function parentReader(keys: readonly ColumnRef[], positions: readonly number[]): IncludePlan['parentOf'] {
  const columns = keys.map((key) => key.column);
  const readers = columns.map((column) => storedReader(column, () => null));
  // This runs for each row, so one list serves them all.
  const key: unknown[] = columns.map(() => null);
  return (row) => {
    try {
      for (let part = 0; part < readers.length; part++) {
        key[part] = readers[part]!(row[positions[part]!]);
      }
      return identity(columns, key);
    } catch (error) {
      const cells = positions.map((position) => row[position]);
      throw decodeFailure(error, keys[0]!.entity, columns, cells);
    }
  };
}
