import { sql } from 'kysely';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { Fields } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { slotParameter } from '../call.js';
import { combine, ROOT } from '../filter/filter-sql.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { count, loadWhole, SCOPE_OPTIONS } from './find.js';
import { type OrderTerm, totalOrder } from './order.js';
import { readCursor, writeCursor } from './page-cursor.js';
import { parseRead, type ReadOptions } from './read-request.js';
import type { Page } from './read-types.js';
import { compileSelect } from './select.js';

const OPTIONS = ['where', 'orderBy', 'limit', 'after', 'total', 'select', 'include', ...SCOPE_OPTIONS];

export async function page(session: Session, model: Model, given: unknown): Promise<Page<Fields>> {
  const options = checkOptions<ReadOptions & { after: unknown; total: boolean }>(model.meta.name, given, OPTIONS);
  const limit = options.limit as number;
  if (!(Number.isSafeInteger(limit) && limit > 0)) {
    throw model.error('a page needs a limit of 1 or more');
  }
  // One row more tells whether there is a next page.
  const request = parseRead(model, 'page', { ...options, limit: Math.min(limit + 1, Number.MAX_SAFE_INTEGER) });
  const { call } = request;
  const terms = totalOrder(model, request.order);
  const hidden = terms.find(({ column }) => column.hidden);
  if (hidden) {
    throw model.error(`a cursor would give away the hidden ${hidden.column.property}. Order by something else`);
  }
  const ordering = JSON.stringify([model.meta.table, terms.map(({ column, descending }) => [column.name, descending])]);
  const after =
    (options.after ?? undefined) === undefined ? undefined : readCursor(ordering, options.after, terms.length);
  const slots = after?.map((key) => (key === null ? undefined : call.add(key)));
  call.mark(`after${slots?.map((slot) => slot === undefined)}`);

  const { statement, bind, build, columns } = call.plan(() => {
    const values = terms.map(({ column }) => model.dialect.bookmark(model.ref(column, ROOT)));
    return compileSelect(request, { values, conditions: slots && laterThan(model, terms, slots) });
  });
  const result: Page<Fields> = { items: [], next: null };
  const read = async (from: Session): Promise<Fields[]> => {
    const withRow = (...row: unknown[]) => ({ item: build(...row), row });
    const rows = await from.use(request.route, (connection) => connection.read(statement, bind(call.values), withRow));
    if (rows.length > limit) {
      result.next = writeCursor(ordering, rows[limit - 1]!.row.slice(columns.length));
    }
    const { where, withDeleted, primary } = options;
    if (options.total) {
      result.total = await count(from, model, where, { withDeleted, primary });
    }
    return rows.slice(0, limit).map(({ item }) => item);
  };
  result.items = await loadWhole(session, request, read, options.total || request.includes.length > 0);
  return result;
}

/** The rows that sort after a bookmark. A slot is `undefined` where the bookmark holds NULL, the largest value. */
function laterThan(model: Model, terms: readonly OrderTerm[], slots: readonly (number | undefined)[]): Sql[] {
  const tests = terms.map(({ column, descending }, position) => {
    const key = model.dialect.sortKey(model.ref(column, ROOT));
    const slot = slots[position];
    const isNull = sql`${key} is null`;
    if (slot === undefined) {
      return { tied: isNull, past: descending ? [sql`${key} is not null`] : [], from: descending ? [] : [isNull] };
    }
    const compare = (operator: string): Sql => sql`${key} ${sql.raw(operator)} ${slotParameter(slot)}`;
    const nulls = column.storesNull && !descending ? [isNull] : [];
    const sign = descending ? '<' : '>';
    return { tied: compare('='), past: [compare(sign), ...nulls], from: nulls.length ? [] : [compare(`${sign}=`)] };
  });
  const later = tests.reduceRight<Sql | undefined>(
    (rest, { tied, past }) => combine('or', rest ? [...past, combine('and', [tied, rest])] : past),
    undefined,
  );
  // The first bound says nothing new, but lets an index start at the bookmark.
  return [...(tests.length > 1 ? tests[0]!.from : []), later!];
}
