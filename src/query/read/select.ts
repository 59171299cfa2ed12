import { sql } from 'kysely';
import type { ParameterSource, Sql } from '../../engine/dialect/sql-parts.js';
import { type ColumnMeta, columnsOf } from '../../entity/metadata.js';
import { hydrator, type RowBuilder } from '../../mapping/rows/hydrator.js';
import { markComputed } from '../../mapping/rows/instantiate.js';
import { fromSlot } from '../call.js';
import { ROOT, whereClause } from '../filter/filter-sql.js';
import type { Plan } from '../model.js';
import { type ComputedValue, computedSql, readComputed } from './compute.js';
import { orderJoins, orderSql, ownColumnsOf, totalOrder } from './order.js';
import { type Range, wholeRanges } from './ranges.js';
import type { ReadRequest } from './read-request.js';

export interface ReadPlan extends Plan {
  /** What was compiled. Its results are named `c0`, `c1`, … */
  query?: Sql;
  build: RowBuilder;
}

/** What a request reads of each row, and what builds a result from that. */
export interface Selection {
  columns: readonly ColumnMeta[];
  /** Those of the columns, and then the computed ones. */
  values: Sql[];
  build: RowBuilder;
}

/** What a caller adds to the SELECT of a request. */
interface Additions {
  /** Values to read after the request's own, and the columns that they come from. */
  values?: Sql[];
  columns?: ColumnMeta[];
  /** Where in the order the rows are, if not from its start. */
  ranges?: Range[] | undefined;
  wrap?(select: Sql): Sql;
}

export function selection({ model, select, computed }: ReadRequest): Selection {
  const columns = select ? columnsOf(select) : model.meta.columns;
  const values = [
    ...columns.map((column) => model.dialect.selected(model.ref(column, ROOT))),
    ...computed.map((value) => computedSql(model, value)),
  ];
  const build = select ? hydrator({ entity: model.meta, select }) : model.hydrate;
  if (computed.length === 0) {
    return { columns, values, build };
  }
  return { columns, values, build: withComputed(build, computed, columns.length, !select) };
}

function withComputed(
  build: RowBuilder,
  computed: readonly ComputedValue[],
  firstCell: number,
  isInstance: boolean,
): RowBuilder {
  // The plan outlives its first call, so it keeps nothing of that call's filters.
  const entries = computed.map(({ name, kind }, position) => ({ name, kind, cell: firstCell + position }));
  const names = computed.map(({ name }) => name);
  return (...row) => {
    const result = build(...row);
    if (isInstance) {
      markComputed(result, names);
    }
    for (const { name, kind, cell } of entries) {
      result[name] = readComputed(kind, row[cell]);
    }
    return result;
  };
}

export function numbered(values: readonly Sql[]): Sql {
  return sql.join(values.map((value, position) => sql`${value} as ${sql.raw(`c${position}`)}`));
}

export function compileSelect(request: ReadRequest, additions: Additions = {}): ReadPlan {
  const { columns, values, build } = selection(request);
  const results = [...values, ...(additions.values ?? [])];
  const ranges = additions.ranges ?? wholeRanges(request);
  const select =
    ranges.length > 1 || wouldComputeSkippedRows(request)
      ? selectInTwoSteps(request, numbered(results), columns, ranges)
      : selectRange(request, numbered(results), ranges[0]!, sliceOf(request));
  const query = additions.wrap ? additions.wrap(select) : select;
  return { ...request.model.compile(query, [...columns, ...(additions.columns ?? [])], results.length), build, query };
}

function selectRange(request: ReadRequest, results: Sql, { conditions, order }: Range, slice: Sql | undefined): Sql {
  const { model, withDeleted, limit, lock } = request;
  const extent = limit === undefined ? 'all' : 'first';
  const where = whereClause(model, request.where, { withDeleted, more: conditions, depth: 0, extent });
  const clauses = [sql`select ${results} from ${model.table(ROOT)}${orderJoins(order)}${where}`];
  if (slice || order.length > 0) {
    clauses.push(orderSql(model, order));
  }
  if (slice) {
    clauses.push(slice);
  }
  if (lock) {
    clauses.push(model.dialect.lock(lock, ROOT));
  }
  return sql.join(clauses, sql` `);
}

/** The engines work out all results of a row before an offset drops it. */
function wouldComputeSkippedRows({ computed, offset, order, lock }: ReadRequest): boolean {
  return offset !== undefined && !lock && computed.some((value) => !order.some(({ source }) => source === value));
}

/** The first step chooses the rows, and stands in for their table. The second works out the results of only those. */
function selectInTwoSteps(request: ReadRequest, results: Sql, selected: readonly ColumnMeta[], ranges: Range[]): Sql {
  const { model, computed } = request;
  const order = totalOrder(model, request.order);
  const needed = new Set([...selected, ...ownColumnsOf(order), ...computed.flatMap(({ join }) => join.from)]);
  const columns = sql.join([...needed].map(({ name }) => sql`${sql.id(ROOT, name)} as ${sql.id(name)}`));
  const rows =
    ranges.length === 1
      ? selectRange(request, columns, ranges[0]!, sliceOf(request))
      : selectRanges(request, columns, ranges);
  return sql`select ${results} from (${rows}) as ${sql.id(ROOT)}${orderJoins(order)} ${orderSql(model, order)}`;
}

/** Both engines run the limited parts of a UNION ALL one after the other, and stop when they have enough rows. */
function selectRanges(request: ReadRequest, columns: Sql, ranges: readonly Range[]): Sql {
  const slice = sliceOfRange(request);
  const parts = ranges.map((range) => sql`select * from (${selectRange(request, columns, range, slice)}) as part`);
  return sql`${sql.join(parts, sql` union all `)} ${sliceOf(request)}`;
}

/** The LIMIT for one of several ranges, which may have to give all the rows that are skipped too. */
export function sliceOfRange({ model, limit, offset }: ReadRequest): Sql {
  const end: ParameterSource<number> = (values) => {
    const skipped = offset === undefined ? 0 : (values[offset] as number);
    return Math.min(skipped + (values[limit!] as number), Number.MAX_SAFE_INTEGER);
  };
  return model.dialect.slice(end, undefined);
}

function sliceOf({ model, limit, offset }: ReadRequest): Sql | undefined {
  const isSliced = limit !== undefined || offset !== undefined;
  return isSliced ? model.dialect.slice(fromOptionalSlot(limit), fromOptionalSlot(offset)) : undefined;
}

export function selectPlan(request: ReadRequest): ReadPlan {
  return request.call.plan(() => compileSelect(request));
}

function fromOptionalSlot(slot: number | undefined): ParameterSource | undefined {
  return slot === undefined ? undefined : fromSlot(slot);
}
