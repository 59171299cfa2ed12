import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Route } from '../../engine/engine.js';
import { NotFoundError, TransactionError } from '../../errors.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import { keyFilter, notFound } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { SharedFind } from './find-sharing.js';
import { cellsOf, type QueryPlan, type Start } from './include/combined-read.js';
import { type Fetch, fetchIn } from './include/fetch.js';
import { afterLoad, type LoadedRows, loadTree } from './include/include.js';
import { inSnapshot } from './include/snapshot.js';
import {
  CHOICE_OPTIONS,
  parseRead,
  type ReadOptions,
  type ReadRequest,
  ROW_OPTIONS,
  SCOPE_OPTIONS,
} from './read-request.js';
import { compileSelect, type ReadPlan, selectPlan } from './select.js';

const KEY_OPTIONS = [...ROW_OPTIONS, 'lock', ...SCOPE_OPTIONS];
export const LIST_OPTIONS = [...CHOICE_OPTIONS, ...KEY_OPTIONS];

/** How to find one row by the values of its key. */
interface KeyPlan {
  plan: ReadPlan;
  shared: SharedFind | undefined;
}

/** What `readPage` gives. */
export interface PageRows {
  items: Fields[];
  /** The cells of the last item, if more rows follow it. */
  last: unknown[] | undefined;
  total: number | undefined;
}

const plainKeyPlans = new WeakMap<Model, KeyPlan>();

export function findAll(session: Session, model: Model, options: unknown): MaybePromise<Fields[]> {
  return readRows(session, parseRead(model, 'all', checkOptions(model.meta.name, options, LIST_OPTIONS)));
}

export function findOne(session: Session, model: Model, given: unknown): MaybePromise<Fields | null> {
  const options = checkOptions<ReadOptions>(model.meta.name, given, LIST_OPTIONS);
  if (given === undefined || ('where' in options && options.where === undefined)) {
    throw model.error('where is undefined, which would find any row');
  }
  return readFirst(session, parseRead(model, 'all', Object.assign({}, options, { limit: 1 })));
}

export function findOneOrThrow(session: Session, model: Model, options: unknown): MaybePromise<Fields> {
  return andThen(findOne(session, model, options), (row) => {
    if (!row) {
      throw new NotFoundError(`${model.meta.name}: no row matches the filter. Use findOne where there may be none.`);
    }
    return row;
  });
}

export function findByKey(session: Session, model: Model, key: unknown, given: unknown): MaybePromise<Fields | null> {
  if (given === undefined && typeof key !== 'object' && model.key.length === 1 && !model.meta.hooks.afterLoad) {
    return findByPlainKey(session, model, key);
  }
  const options = checkOptions<ReadOptions>(model.meta.name, given, KEY_OPTIONS);
  const request = parseRead(model, 'key', { where: keyFilter(model, key), ...options });
  const { call, includes, computed, lock, route } = request;
  if (lock || includes.length > 0 || computed.length > 0) {
    return readFirst(session, request);
  }
  call.mark('alone or shared');
  const keyPlan = call.plan(() => compileKeyPlan(request));
  return andThen(readByKey(session, route, keyPlan, call.values), (row) =>
    row ? andThen(afterLoad([{ request, rows: [row] }]), () => row) : null,
  );
}

export function findByKeyOrThrow(session: Session, model: Model, key: unknown, options: unknown): MaybePromise<Fields> {
  return andThen(findByKey(session, model, key, options), (row) => {
    if (!row) {
      throw notFound(model);
    }
    return row;
  });
}

/** The most frequent read of all needs no shape: a plain key and no options always give the same SQL. */
function findByPlainKey(session: Session, model: Model, key: unknown): MaybePromise<Fields | null> {
  const values = [operand(model, model.key[0]!, key)];
  let keyPlan = plainKeyPlans.get(model);
  if (!keyPlan) {
    const request = parseRead(model, 'key', { where: keyFilter(model, key) });
    keyPlan = compileKeyPlan(request);
    plainKeyPlans.set(model, keyPlan);
  }
  return readByKey(session, 'replica', keyPlan, values);
}

function compileKeyPlan(request: ReadRequest): KeyPlan {
  const select = compileSelect(request);
  const plan = { ...select, statement: { ...select.statement, onlyFirstRow: true } };
  return { plan, shared: SharedFind.of(request, plan) };
}

function readByKey(
  session: Session,
  route: Route,
  { plan, shared }: KeyPlan,
  key: unknown[],
): MaybePromise<Fields | null> {
  if (shared && !session.inTransaction) {
    return shared.find(session, route, key);
  }
  const { statement, bind, build } = plan;
  const parameters = bind(key);
  const rows = session.use(route, (connection) => connection.read(statement, parameters, build));
  return andThen(rows, first);
}

export function count(session: Session, model: Model, where: unknown, given: unknown): MaybePromise<number> {
  return countRows(session, model, 'count', where, given);
}

export function exists(session: Session, model: Model, where: unknown, given: unknown): MaybePromise<boolean> {
  return andThen(countRows(session, model, 'exists', where, given), Boolean);
}

/** For `exists`, it stops at the first row. */
function countRows(
  session: Session,
  model: Model,
  kind: 'count' | 'exists',
  where: unknown,
  given: unknown,
): MaybePromise<number> {
  const request = parseRead(model, kind, { where, ...checkOptions(model.meta.name, given, SCOPE_OPTIONS) });
  const { statement, bind } = countPlan(request, kind);
  const parameters = bind(request.call.values);
  const rows = session.use(request.route, (connection) => connection.read(statement, parameters, Number));
  return andThen(rows, (counts) => counts[0] ?? 0);
}

function countPlan({ call, model, where, withDeleted }: ReadRequest, kind: 'count' | 'exists'): QueryPlan {
  return call.plan(() => {
    const from = sql`from ${model.table(ROOT)}${whereSql(model, where, withDeleted)}`;
    const query = kind === 'exists' ? sql`select 1 as c0 ${from} limit 1` : sql`select count(*) as c0 ${from}`;
    return { ...model.compile(query, [], 1), query };
  });
}

export function checkLock(session: Session, { lock, model }: ReadRequest): void {
  if (lock && !session.inTransaction) {
    throw new TransactionError(`${model.meta.name}: a lock ends with its transaction. Read inside db.transaction.`);
  }
}

function readFirst(session: Session, request: ReadRequest): MaybePromise<Fields | null> {
  return andThen(readRows(session, request, true), first);
}

function readRows(session: Session, request: ReadRequest, isSingle = false): MaybePromise<Fields[]> {
  checkLock(session, request);
  const plan = selectPlan(request);
  const { values } = request.call;
  if (request.includes.length > 0) {
    const readTree = (fetch: Fetch): MaybePromise<LoadedRows[]> =>
      andThen(fetch(request, plan, values, plan.build), (rows) => loadTree(fetch, request, rows));
    return andThen(
      inSnapshot(session, request, () => [{ request, plan, values, isSingle }], readTree),
      ownRowsAfterHooks,
    );
  }
  const parameters = plan.bind(values);
  const rows = session.use(request.route, (connection) => connection.read(plan.statement, parameters, plan.build));
  return request.model.meta.hooks.afterLoad
    ? andThen(rows, (read) => ownRowsAfterHooks([{ request, rows: read }]))
    : rows;
}

/** Reads up to `limit` items by a plan that gives one row more. With `counted`, it counts those rows in the same snapshot. */
export function readPage(
  session: Session,
  request: ReadRequest,
  plan: ReadPlan,
  limit: number,
  counted?: Pick<ReadOptions, 'where' | 'withDeleted'>,
): MaybePromise<PageRows> {
  const { values } = request.call;
  const counting = counted && countStart(request.model, counted);
  const page: PageRows = { items: [], last: undefined, total: undefined };
  const readItems = (fetch: Fetch): MaybePromise<LoadedRows[]> =>
    andThen(fetch(request, plan, values, cellsOf), (rows) => {
      page.last = rows.length > limit ? rows[limit - 1] : undefined;
      page.items = rows.slice(0, limit).map((row) => plan.build(...row));
      return loadTree(fetch, request, page.items);
    });
  const readAll = (fetch: Fetch): MaybePromise<LoadedRows[]> => {
    const counts = counting ? fetch(counting.request, counting.plan, counting.values, Number) : [];
    return andThen(counts, ([total]) => {
      page.total = total;
      return readItems(fetch);
    });
  };
  const starts = (): Start[] => [{ request, plan, values, kept: limit }, ...(counting ? [counting] : [])];
  const isOneStatement = !counting && request.includes.length === 0;
  const loaded = isOneStatement
    ? readItems(fetchIn(session, request.route))
    : inSnapshot(session, request, starts, readAll);
  return andThen(andThen(loaded, afterLoad), () => page);
}

function countStart(model: Model, options: ReadOptions): Start {
  const request = parseRead(model, 'count', options);
  return { request, plan: countPlan(request, 'count'), values: request.call.values };
}

function ownRowsAfterHooks(loaded: readonly LoadedRows[]): MaybePromise<Fields[]> {
  return andThen(afterLoad(loaded), () => loaded.at(-1)!.rows);
}

function first(rows: Fields[]): Fields | null {
  return rows[0] ?? null;
}
