import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isReadableRecord } from '../../validation/check-options.js';
import type { Call } from '../call.js';
import { SKIPPED } from '../filter/condition.js';
import { aliasAt, relatedRows } from '../filter/filter-sql.js';
import { MAX_RELATION_DEPTH } from '../filter/parse-filter.js';
import type { Model } from '../model.js';
import { type ComputedValue, computedSql } from './compute.js';

const MAX_TERMS = 100;

/** A direction, taken apart. */
export interface Sorting {
  descending: boolean;
  nullsFirst: boolean;
}

export const ASCENDING: Sorting = { descending: false, nullsFirst: false };
const DESCENDING: Sorting = { descending: true, nullsFirst: true };

const SORTINGS = new Map<unknown, Sorting>([
  ['asc', ASCENDING],
  ['desc', DESCENDING],
  ['asc nulls first', { descending: false, nullsFirst: true }],
  ['asc nulls last', ASCENDING],
  ['desc nulls first', DESCENDING],
  ['desc nulls last', { descending: true, nullsFirst: false }],
]);

/** A column of the row itself, or of the row that these to-one relations lead to. */
interface ColumnSource {
  column: ColumnMeta;
  joins: readonly Join[];
}

/** One entry of `orderBy`. */
export interface OrderTerm {
  name: string;
  source: ColumnSource | ComputedValue;
  sorting: Sorting;
}

export function parseOrder(
  model: Model,
  orderBy: unknown,
  computed: readonly ComputedValue[],
  call: Call,
): OrderTerm[] {
  const terms: OrderTerm[] = [];
  for (const part of Array.isArray(orderBy) ? orderBy : [orderBy]) {
    if (!isReadableRecord(part)) {
      throw model.error("orderBy must be an object such as { name: 'asc' }");
    }
    for (const name of Object.keys(part)) {
      const source = computed.find((value) => value.name === name) ?? columnSource(model, name, []);
      const sorting = parseSorting(model, name, part[name]);
      if (terms.some((term) => term.name === name)) {
        continue;
      }
      if (terms.length === MAX_TERMS) {
        throw model.error(`orderBy can have at most ${MAX_TERMS} terms`);
      }
      terms.push({ name, source, sorting });
      call.mark(part[name] as string);
      call.mark(name);
    }
  }
  return terms;
}

function columnSource(model: Model, path: string, joins: readonly Join[]): ColumnSource {
  const relation = model.accessors.has(path)
    ? undefined
    : model.meta.relations.find(({ property }) => path === property || path.startsWith(`${property}.`));
  if (!relation) {
    const { column } = model.accessor(path);
    if (column.type === 'json') {
      throw model.error(`${path} is json, which has no order`);
    }
    return { column, joins };
  }
  const { property, kind } = relation;
  if (kind.endsWith('Many')) {
    throw model.error(`${property} has many rows, so it gives no order. Order by a computed countOf('${property}')`);
  }
  if (joins.length === MAX_RELATION_DEPTH) {
    throw model.error(`orderBy leads through more than ${MAX_RELATION_DEPTH} relations`);
  }
  const join = model.join(property);
  if (path === property) {
    const example = `${property}.${join.to[0]!.property}`;
    throw model.error(`${property} is a relation, not a column. Name one of its properties, as in '${example}'`);
  }
  return columnSource(model.models.of(join.target.class), path.slice(property.length + 1), [...joins, join]);
}

export function parseSorting(model: Model, name: string, direction: unknown): Sorting {
  const sorting = SORTINGS.get(direction);
  if (!sorting) {
    throw model.error(
      `the direction for ${name} must be 'asc' or 'desc', which 'nulls first' or 'nulls last' may follow`,
    );
  }
  return sorting;
}

/** Ends an order with the primary key, so that it is the same on every run and engine. One index can serve both. */
export function totalOrder({ meta }: Model, terms: readonly OrderTerm[]): OrderTerm[] {
  const sorting = terms.at(-1)?.sorting.descending ? DESCENDING : ASCENDING;
  const missing = meta.primaryKey.filter(({ property }) => !terms.some((term) => term.name === property));
  return [...terms, ...missing.map((column) => ({ name: column.property, source: { column, joins: [] }, sorting }))];
}

/** The columns that the terms sort by, whichever table they are in. */
export function sortedColumns(terms: readonly OrderTerm[]): ColumnMeta[] {
  return terms.flatMap(({ source }) => ('column' in source ? [source.column] : []));
}

/** A related row may be missing, whatever its column allows. */
export function mayBeNull({ source }: OrderTerm): boolean {
  return 'column' in source && (source.column.storesNull || source.joins.length > 0);
}

/** What a term sorts by, in one of the dialect's two forms. */
export function termSql(model: Model, { source }: OrderTerm, form: 'sortKey' | 'bookmark'): Sql {
  return 'column' in source ? columnSql(model, source, form, 0) : computedSql(model, source);
}

/** A subquery, unlike a join, neither repeats a row nor locks the related one. */
function columnSql(model: Model, source: ColumnSource, form: 'sortKey' | 'bookmark', depth: number): Sql {
  const join = source.joins[depth];
  if (!join) {
    return model.dialect[form](model.ref(source.column, aliasAt(depth)));
  }
  const value = columnSql(model.models.of(join.target.class), source, form, depth + 1);
  return sql`(select ${value} ${relatedRows(model, join, SKIPPED, depth)})`;
}

export function orderSql(model: Model, terms: readonly OrderTerm[]): Sql {
  const sorted = (term: OrderTerm): Sql => sortSql(termSql(model, term, 'sortKey'), term.sorting, mayBeNull(term));
  return sql`order by ${sql.join(totalOrder(model, terms).map(sorted))}`;
}

export function sortSql(key: Sql, { descending, nullsFirst }: Sorting, nullable: boolean): Sql {
  const directed = descending ? sql`${key} desc` : key;
  if (!nullable) {
    return directed;
  }
  return nullsFirst ? sql`${directed} nulls first` : sql`${directed} nulls last`;
}
