import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import { type ColumnMeta, columnsOf } from '../../entity/metadata.js';
import { hydrator, type RowBuilder } from '../../mapping/hydrator.js';
import { fromSlot } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import type { Plan } from '../model.js';
import { orderSql } from './order.js';
import type { ReadRequest } from './read-request.js';

export interface ReadPlan extends Plan {
  build: RowBuilder;
  /** The columns that `build` takes. Any others follow them. */
  columns: readonly ColumnMeta[];
}

/** The columns that a request reads, and what builds its results from them. */
export function selection({ model, select }: ReadRequest): Pick<ReadPlan, 'build' | 'columns'> & { values: Sql[] } {
  const columns = select ? columnsOf(select) : model.meta.columns;
  const values = columns.map((column) => model.dialect.selected(model.ref(column, ROOT)));
  return { columns, values, build: select ? hydrator({ entity: model.meta, select }) : model.hydrate };
}

export function numbered(values: readonly Sql[]): Sql {
  return sql.join(values.map((value, position) => sql`${value} as ${sql.raw(`c${position}`)}`));
}

/** `also` adds values to read after the request's own, and conditions. */
export function compileSelect(request: ReadRequest, also: { values?: Sql[]; conditions?: Sql[] } = {}): ReadPlan {
  const { model, order, limit, offset, lock } = request;
  const { dialect } = model;
  const { columns, values, build } = selection(request);
  const results = [...values, ...(also.values ?? [])];
  const where = whereSql(model, request.where, request.withDeleted, also.conditions);
  const sliced = limit !== undefined || offset !== undefined;
  const clauses = [
    sql`select ${numbered(results)} from ${model.table(ROOT)}${where}`,
    ...(sliced || order.length > 0 ? [orderSql(model, order)] : []),
    ...(sliced ? [dialect.slice(fromOptionalSlot(limit), fromOptionalSlot(offset))] : []),
    ...(lock ? [dialect.lock(lock)] : []),
  ];
  const read = also.values ? model.meta.columns : columns;
  return { ...model.compile(sql.join(clauses, sql` `), read, results.length), build, columns };
}

export function selectPlan(request: ReadRequest): ReadPlan {
  return request.call.plan(() => compileSelect(request));
}

function fromOptionalSlot(slot: number | undefined) {
  return slot === undefined ? undefined : fromSlot(slot);
}
