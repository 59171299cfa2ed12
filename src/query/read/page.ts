import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { readPage } from './find.js';
import { type OrderTerm, sortedColumns, termSql, totalOrder } from './order.js';
import { orderingName, readCursor, writeCursor } from './page-cursor.js';
import { rangesAfter } from './ranges.js';
import {
  CHOICE_OPTIONS,
  parseRead,
  type ReadOptions,
  type ReadRequest,
  ROW_OPTIONS,
  SCOPE_OPTIONS,
} from './read-request.js';
import type { Page } from './read-types.js';
import { compileSelect, type ReadPlan } from './select.js';

const OPTIONS = [...CHOICE_OPTIONS, 'after', 'total', ...ROW_OPTIONS, ...SCOPE_OPTIONS];

interface PageOptions extends ReadOptions {
  limit: number;
  after?: unknown;
  total?: boolean;
}

export function page(session: Session, model: Model, given: unknown): MaybePromise<Page<Fields>> {
  const options = checkPageOptions(model, given);
  const { limit, after, where, withDeleted } = options;
  // One row more tells whether there is a next page.
  const request = parseRead(model, 'page', { ...options, limit: Math.min(limit + 1, Number.MAX_SAFE_INTEGER) });
  const terms = cursorTerms(request);
  const ordering = orderingName(model, terms);
  const bookmark = isGiven(after) ? readCursor(ordering, after, terms.length) : undefined;
  const plan = pagePlan(request, terms, bookmark);
  const rows = readPage(session, request, plan, limit, options.total ? { where, withDeleted } : undefined);
  return andThen(rows, ({ items, last, total }) => {
    const next = last ? writeCursor(ordering, last.slice(last.length - terms.length)) : null;
    return total === undefined ? { items, next } : { items, next, total };
  });
}

function checkPageOptions(model: Model, given: unknown): PageOptions {
  const options = checkOptions<PageOptions>(model.meta.name, given, OPTIONS) as PageOptions;
  if (!Number.isSafeInteger(options.limit) || options.limit < 1) {
    throw model.error('a page needs a limit of 1 or more');
  }
  if (options.offset !== undefined && isGiven(options.after)) {
    throw model.error('a page starts at an offset or after a cursor, not both. Leave one of them out');
  }
  if (isGiven(options.after)) {
    model.checkHasKey('a page after a cursor', 'Use offset');
  }
  return options;
}

function isGiven(cursor: unknown): boolean {
  return cursor !== undefined && cursor !== null;
}

function cursorTerms({ model, order }: ReadRequest): OrderTerm[] {
  // Without a key, the cursor only tells that more rows follow.
  const terms = model.key.length > 0 ? totalOrder(model, order) : [];
  const hidden = sortedColumns(terms).find((column) => column.hidden);
  if (hidden) {
    throw model.error(`a cursor would give away the hidden ${hidden.property}. Order by something else`);
  }
  return terms;
}

/** A bookmark is the sort keys of the row that the page comes after. Each row is read with its own, at its end. */
function pagePlan(request: ReadRequest, terms: readonly OrderTerm[], bookmark: unknown[] | undefined): ReadPlan {
  const { model, call } = request;
  const slots = bookmark?.map((key) => (key === null ? undefined : call.add(key)));
  call.mark(`after${slots?.map((slot) => slot === undefined)}`);
  return call.plan(() =>
    compileSelect(request, {
      values: terms.map((term) => termSql(model, term, 'bookmark')),
      columns: sortedColumns(terms),
      ranges:
        slots &&
        rangesAfter(
          model,
          terms.map((term, position) => ({ term, slot: slots[position] })),
        ),
    }),
  );
}
