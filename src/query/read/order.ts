import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import { isRecord } from '../../mapping/bad-value.js';
import type { Call } from '../call.js';
import { ROOT } from '../filter/filter-sql.js';
import type { Model } from '../model.js';

export interface OrderTerm {
  column: ColumnMeta;
  descending: boolean;
}

export function parseOrder(model: Model, orderBy: unknown, call: Call): OrderTerm[] {
  const terms: OrderTerm[] = [];
  for (const part of Array.isArray(orderBy) ? orderBy : [orderBy]) {
    if (!isRecord(part)) {
      throw model.error("orderBy must be an object such as { name: 'asc' }");
    }
    for (const property of Object.keys(part)) {
      const { column, token } = model.accessor(property);
      if (column.type === 'json') {
        throw model.error(`${property} is json, which has no order`);
      }
      const descending = isDescending(model, property, part[property]);
      if (terms.some((term) => term.column === column)) {
        continue;
      }
      terms.push({ column, descending });
      call.mark(descending ? 'desc' : 'asc');
      call.mark(token);
    }
  }
  return terms;
}

export function isDescending(model: Model, name: string, direction: unknown): boolean {
  if (direction !== 'asc' && direction !== 'desc') {
    throw model.error(`the direction for ${name} must be 'asc' or 'desc'`);
  }
  return direction === 'desc';
}

/** Ends an order with the primary key, so that it is the same on every run and engine. One index can serve both. */
export function totalOrder({ meta }: Model, terms: readonly OrderTerm[]): OrderTerm[] {
  const descending = terms.at(-1)?.descending ?? false;
  const missing = meta.primaryKey.filter((column) => !terms.some((term) => term.column === column));
  return [...terms, ...missing.map((column) => ({ column, descending }))];
}

export function orderSql(model: Model, terms: readonly OrderTerm[]): Sql {
  const sorted = ({ column, descending }: OrderTerm): Sql =>
    sortSql(model.dialect.sortKey(model.ref(column, ROOT)), descending, column.storesNull);
  return sql`order by ${sql.join(totalOrder(model, terms).map(sorted))}`;
}

export function sortSql(key: Sql, descending: boolean, nullable: boolean): Sql {
  const nulls = descending ? ' nulls first' : ' nulls last';
  return sql`${key}${sql.raw((descending ? ' desc' : '') + (nullable ? nulls : ''))}`;
}
