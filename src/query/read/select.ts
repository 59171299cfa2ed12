import { sql } from 'kysely';
import type { ParameterSource, Sql } from '../../engine/dialect/sql-parts.js';
import { type ColumnMeta, columnsOf } from '../../entity/metadata.js';
import { hydrator, type RowBuilder } from '../../mapping/hydrator.js';
import { markComputed } from '../../mapping/instantiate.js';
import { fromSlot } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import type { Plan } from '../model.js';
import { type ComputedValue, computedSql, readComputed } from './compute.js';
import { orderJoins, orderSql } from './order.js';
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
  conditions?: Sql[];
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
  const { model, order, limit, offset, lock } = request;
  const { columns, values, build } = selection(request);
  const results = [...values, ...(additions.values ?? [])];
  const where = whereSql(model, request.where, request.withDeleted, additions.conditions);
  const isSliced = limit !== undefined || offset !== undefined;

  const clauses = [sql`select ${numbered(results)} from ${model.table(ROOT)}${orderJoins(order)}${where}`];
  if (isSliced || order.length > 0) {
    clauses.push(orderSql(model, order));
  }
  if (isSliced) {
    clauses.push(model.dialect.slice(fromOptionalSlot(limit), fromOptionalSlot(offset)));
  }
  if (lock) {
    clauses.push(model.dialect.lock(lock, ROOT));
  }
  const select = sql.join(clauses, sql` `);
  const query = additions.wrap ? additions.wrap(select) : select;
  return { ...model.compile(query, [...columns, ...(additions.columns ?? [])], results.length), build, query };
}

export function selectPlan(request: ReadRequest): ReadPlan {
  return request.call.plan(() => compileSelect(request));
}

function fromOptionalSlot(slot: number | undefined): ParameterSource | undefined {
  return slot === undefined ? undefined : fromSlot(slot);
}
