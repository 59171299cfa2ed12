import { sql } from 'kysely';
import { type ColumnRef, parameter, type Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import type { Join } from '../../entity/resolve-joins.js';
import { isReadableRecord } from '../../validation/check-options.js';
import { type Call, slotParameter } from '../call.js';
import { leftJoin, ROOT } from '../filter/filter-sql.js';
import type { Model } from '../model.js';
import { type ComputedValue, computedSql } from './compute.js';

const MAX_TERMS = 100;
const MAX_RELATIONS = 8;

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

/** The table of a to-one relation that is joined for the order's sake. */
interface JoinedTable {
  model: Model;
  join: Join;
  alias: string;
  ownerAlias: string;
}

/** A column of the row itself, or of the last of these tables. */
interface ColumnSource {
  column: ColumnMeta;
  tables: readonly JoinedTable[];
}

/** One entry of `orderBy`. */
export interface OrderTerm {
  name: string;
  source: ColumnSource | ComputedValue;
  sorting: Sorting;
  /** The rows to sort are all NULL in this term, or none is. */
  ignoresNull?: boolean;
}

export function parseOrder(
  model: Model,
  orderBy: unknown,
  computed: readonly ComputedValue[],
  call: Call,
): OrderTerm[] {
  const terms: OrderTerm[] = [];
  const joined: JoinedTable[] = [];
  for (const part of Array.isArray(orderBy) ? orderBy : [orderBy]) {
    if (!isReadableRecord(part)) {
      throw model.error("orderBy must be an object such as { name: 'asc' }");
    }
    for (const name of Object.keys(part)) {
      const source = computed.find((value) => value.name === name) ?? columnSource(model, name, [], joined);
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

/** `tables` lead to the model. `joined` collects the tables of all terms, so that each is joined once. */
function columnSource(model: Model, path: string, tables: JoinedTable[], joined: JoinedTable[]): ColumnSource {
  const relation = model.accessors.has(path)
    ? undefined
    : model.meta.relations.find(({ property }) => path === property || path.startsWith(`${property}.`));
  if (!relation) {
    const { column } = model.accessor(path);
    if (column.type === 'json') {
      throw model.error(`${path} is json, which has no order`);
    }
    return { column, tables };
  }
  const { property, kind } = relation;
  if (kind.endsWith('Many')) {
    throw model.error(`${property} has many rows, so it gives no order. Order by a computed countOf('${property}')`);
  }
  const join = model.join(property);
  if (path === property) {
    const example = `${property}.${join.to[0]!.property}`;
    throw model.error(`${property} is a relation, not a column. Name one of its properties, as in '${example}'`);
  }
  const table = joinOnce(model, join, tables.at(-1)?.alias ?? ROOT, joined);
  return columnSource(table.model, path.slice(property.length + 1), [...tables, table], joined);
}

function joinOnce(owner: Model, join: Join, ownerAlias: string, joined: JoinedTable[]): JoinedTable {
  const known = joined.find((table) => table.join.relation === join.relation && table.ownerAlias === ownerAlias);
  if (known) {
    return known;
  }
  if (joined.length === MAX_RELATIONS) {
    throw owner.error(`orderBy leads through more than ${MAX_RELATIONS} relations. Order by fewer`);
  }
  const table = { model: owner.models.of(join.target.class), join, alias: `o${joined.length}`, ownerAlias };
  joined.push(table);
  return table;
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

/**
 * Ends an order with the primary key, so that it is the same on every run and engine. One index can serve both.
 * An entity without a key is ordered by all the columns that have an order.
 */
export function totalOrder({ meta }: Model, terms: readonly OrderTerm[]): OrderTerm[] {
  const sorting = terms.at(-1)?.sorting.descending ? DESCENDING : ASCENDING;
  const deciding = meta.primaryKey.length > 0 ? meta.primaryKey : meta.columns.filter(({ type }) => type !== 'json');
  const missing = deciding.filter(({ property }) => !terms.some((term) => term.name === property));
  return [...terms, ...missing.map((column) => ({ name: column.property, source: { column, tables: [] }, sorting }))];
}

/** The columns that the terms sort by, whichever table they are in. */
export function sortedColumns(terms: readonly OrderTerm[]): ColumnMeta[] {
  return terms.flatMap(({ source }) => ('column' in source ? [source.column] : []));
}

/** The columns of the row itself that the terms read, to sort by or to find related rows. */
export function ownColumnsOf(terms: readonly OrderTerm[]): ColumnMeta[] {
  return terms.flatMap(({ source }) =>
    'column' in source ? (source.tables[0]?.join.from ?? source.column) : source.join.from,
  );
}

/** A related row may be missing, whatever its column allows. */
export function mayBeNull({ source, ignoresNull }: OrderTerm): boolean {
  return !ignoresNull && 'column' in source && (source.column.storesNull || source.tables.length > 0);
}

/** What a term sorts by, in one of the dialect's two forms. */
export function termSql(model: Model, { source }: OrderTerm, form: 'sortKey' | 'bookmark'): Sql {
  if (!('column' in source)) {
    return computedSql(model, source);
  }
  return model.dialect[form](refOf(model, source));
}

/** The sort key that a bookmark stands for, as a parameter. */
export function bookmarkSql(model: Model, { source }: OrderTerm, slot: number): Sql {
  const toKey = 'column' in source ? model.dialect.keyOfBookmark?.(refOf(model, source)) : undefined;
  return toKey ? parameter((values) => toKey(values[slot])) : slotParameter(slot);
}

export function refOf(model: Model, { column, tables }: ColumnSource): ColumnRef {
  const table = tables.at(-1);
  return table ? table.model.ref(column, table.alias) : model.ref(column, ROOT);
}

/** What the order adds to the FROM clause. */
export function orderJoins(terms: readonly OrderTerm[]): Sql {
  const tables = new Set(terms.flatMap(({ source }) => ('tables' in source ? source.tables : [])));
  const joins = [...tables].map(({ model, join, alias, ownerAlias }) => leftJoin(model, join, alias, ownerAlias));
  return sql.join(joins, sql``);
}

export function orderSql(model: Model, terms: readonly OrderTerm[]): Sql {
  return totalOrder(model, terms).length === 0 ? sql`` : sql`order by ${sortList(model, terms)}`;
}

export function sortList(model: Model, terms: readonly OrderTerm[]): Sql {
  const sorted = (term: OrderTerm): Sql => sortSql(termSql(model, term, 'sortKey'), term.sorting, mayBeNull(term));
  return sql.join(totalOrder(model, terms).map(sorted));
}

export function sortSql(key: Sql, { descending, nullsFirst }: Sorting, nullable: boolean): Sql {
  const directed = descending ? sql`${key} desc` : key;
  if (!nullable) {
    return directed;
  }
  return nullsFirst ? sql`${directed} nulls first` : sql`${directed} nulls last`;
}
