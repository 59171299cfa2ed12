import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import { combine } from '../filter/filter-sql.js';
import type { Model } from '../model.js';
import { bookmarkSql, mayBeNull, type OrderTerm, refOf, termSql, totalOrder } from './order.js';
import type { ReadRequest } from './read-request.js';

/**
 * A stretch of a read's order that an index can walk from its start. The NULLs of the first term are a range of their
 * own, since no single walk covers "greater, or NULL".
 */
export interface Range {
  conditions: Sql[];
  order: readonly OrderTerm[];
}

/** One term of the order, and the slot of the sort key that the read comes after. The slot is `undefined` for NULL. */
export interface Bound {
  term: OrderTerm;
  slot: number | undefined;
}

/** The ranges of a read from its first row. */
export function wholeRanges({ model, order, limit, lock }: ReadRequest): Range[] {
  const [first] = order;
  const isUsualPlace = first?.sorting.nullsFirst === first?.sorting.descending;
  const isServed = isUsualPlace || model.dialect.indexServesEitherPlaceOfNull;
  if (isServed || !nullableColumn(first!) || limit === undefined || lock) {
    return [{ conditions: [], order }];
  }
  const terms = totalOrder(model, order);
  const ranges = [valueRange(model, terms), nullRange(model, terms)];
  return first!.sorting.nullsFirst ? ranges.reverse() : ranges;
}

/** The ranges that follow a row, in their order. There is one bound for each term of the total order. */
export function rangesAfter(model: Model, bounds: readonly Bound[]): Range[] {
  const terms = bounds.map(({ term }) => term);
  const [{ term, slot }, ...others] = bounds as [Bound, ...Bound[]];
  if (!nullableColumn(term)) {
    return valuesAfter(model, bounds);
  }
  const values = valueRange(model, terms);
  const nulls = nullRange(model, terms);
  if (slot === undefined) {
    const laterNulls = { ...nulls, conditions: [...nulls.conditions, ...after(model, others)] };
    return term.sorting.nullsFirst ? [laterNulls, values] : [laterNulls];
  }
  const laterValues = valuesAfter(model, [{ term: values.order[0]!, slot }, ...others]);
  return term.sorting.nullsFirst ? laterValues : [...laterValues, nulls];
}

/** The rows that tie with the bookmark in its first term may be many, and then get a range of their own. */
function valuesAfter(model: Model, bounds: readonly Bound[]): Range[] {
  const order = bounds.map(({ term }) => term);
  const [first, ...others] = bounds as [Bound, ...Bound[]];
  if (others.length === 0 || !wouldPassTies(model, bounds)) {
    return [{ conditions: after(model, bounds), order }];
  }
  const { tied, later } = termTests(model, first);
  return [
    // SQLite would sort these rows by an expression that they all tie in.
    { conditions: [tied, ...after(model, others)], order: order.slice(1) },
    { conditions: later, order },
  ];
}

/** Whether one range would walk over the ties that come before the bookmark, where an index could start at it. */
function wouldPassTies(model: Model, bounds: readonly Bound[]): boolean {
  const { meta, dialect } = model;
  const column = ownColumn(bounds[0]!.term);
  if (!column || column.type === 'boolean' || column.enum) {
    return column !== undefined;
  }
  const seeksByRow = comparesAsRow(model, bounds) && (dialect.seeksByRow?.(column) ?? true);
  const isIndexed = column.index || meta.indexes.some(({ columns }) => columns.includes(column));
  return !seeksByRow && (isIndexed || dialect.columnFacts?.isIndexed(meta, column) === true);
}

function ownColumn({ source }: OrderTerm): ColumnMeta | undefined {
  return 'column' in source && source.tables.length === 0 ? source.column : undefined;
}

/** The term's column, if that is the row's own and may be NULL. */
function nullableColumn(term: OrderTerm): ColumnMeta | undefined {
  const column = ownColumn(term);
  return column?.storesNull ? column : undefined;
}

function valueRange(model: Model, [first, ...others]: readonly OrderTerm[]): Range {
  const key = termSql(model, first!, 'sortKey');
  return { conditions: [sql`${key} is not null`], order: [{ ...first!, ignoresNull: true }, ...others] };
}

/**
 * PostgreSQL does not see that NULLs tie. To walk an index that goes on to other columns, it needs the first term in
 * the order. Without such an index the term would make it sort all the NULLs, instead of walking the next term's index.
 */
function nullRange(model: Model, [first, ...others]: readonly OrderTerm[]): Range {
  const column = nullableColumn(first!)!;
  const isFollowed = model.meta.indexes.some(({ columns }) => columns.slice(0, -1).includes(column));
  const order = isFollowed || others.length === 0 ? [{ ...first!, ignoresNull: true }, ...others] : others;
  return { conditions: [sql`${termSql(model, first!, 'sortKey')} is null`], order };
}

/** The conditions for the rows that sort after the bounds. */
function after(model: Model, bounds: readonly Bound[]): Sql[] {
  if (bounds.length === 0) {
    return [combine('or', [])];
  }
  const tests = bounds.map((bound) => termTests(model, bound));
  // This bound on the first term says nothing new, but lets an index start at the row's value.
  const start = bounds.length > 1 ? tests[0]!.notEarlier : [];
  if (!comparesAsRow(model, bounds)) {
    return [...start, termByTerm(tests)];
  }
  const seeksByRow = model.dialect.seeksByRow?.(columnOf(bounds[0]!.term)!) ?? true;
  return [rowAfter(model, bounds), ...(seeksByRow ? [] : start)];
}

function columnOf({ source }: OrderTerm): ColumnMeta | undefined {
  return 'column' in source ? source.column : undefined;
}

function mayBeInRow(model: Model, { source }: OrderTerm): boolean {
  return 'column' in source && (model.dialect.mayBeInRow?.(refOf(model, source)) ?? true);
}

function comparesAsRow(model: Model, bounds: readonly Bound[]): boolean {
  const { descending } = bounds[0]!.term.sorting;
  const fits = ({ term, slot }: Bound): boolean =>
    slot !== undefined && mayBeInRow(model, term) && !mayBeNull(term) && term.sorting.descending === descending;
  return bounds.length > 1 && bounds.every(fits);
}

/** With a comparison of rows, an index starts at the row itself, however many others tie with it. */
function rowAfter(model: Model, bounds: readonly Bound[]): Sql {
  const keys = bounds.map(({ term }) => termSql(model, term, 'sortKey'));
  const values = bounds.map(({ term, slot }) => {
    const value = bookmarkSql(model, term, slot!);
    return model.dialect.inRow?.(columnOf(term)!, value) ?? value;
  });
  return sql`(${sql.join(keys)}) ${sql.raw(bounds[0]!.term.sorting.descending ? '<' : '>')} (${sql.join(values)})`;
}

/** Where a row stands in one term of the order, compared with its bound. */
interface TermTests {
  tied: Sql;
  /** Any one of these puts it later. */
  later: Sql[];
  /** Tied or later, where that is one range of an index. */
  notEarlier: Sql[];
}

function termTests(model: Model, { term, slot }: Bound): TermTests {
  const { descending, nullsFirst } = term.sorting;
  const key = termSql(model, term, 'sortKey');
  const isNull = sql`${key} is null`;
  if (slot === undefined) {
    return nullsFirst
      ? { tied: isNull, later: [sql`${key} is not null`], notEarlier: [] }
      : { tied: isNull, later: [], notEarlier: [isNull] };
  }
  const compare = (operator: string): Sql => sql`${key} ${sql.raw(operator)} ${bookmarkSql(model, term, slot)}`;
  const sign = descending ? '<' : '>';
  if (mayBeNull(term) && !nullsFirst) {
    return { tied: compare('='), later: [compare(sign), isNull], notEarlier: [] };
  }
  return { tied: compare('='), later: [compare(sign)], notEarlier: [compare(`${sign}=`)] };
}

function termByTerm(tests: readonly TermTests[]): Sql {
  let isAfter = combine('or', tests.at(-1)!.later);
  for (const { tied, later } of tests.slice(0, -1).reverse()) {
    isAfter = combine('or', [...later, combine('and', [tied, isAfter])]);
  }
  return isAfter;
}
