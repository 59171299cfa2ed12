import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../engine/connection.js';
import { NotFoundError, TransactionError } from '../../errors.js';
import type { Fields } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import { keyFilter, notFound } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { afterLoad, loadIncludes } from './include/include.js';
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
const ONE_OPTIONS = LIST_OPTIONS.filter((name) => name !== 'limit');

const keyPlans = new WeakMap<Model, ReadPlan>();

export function findAll(session: Session, model: Model, options: unknown): MaybePromise<Fields[]> {
  return readRows(session, parseRead(model, 'all', checkOptions(model.meta.name, options, LIST_OPTIONS)));
}

export function findOne(session: Session, model: Model, given: unknown): MaybePromise<Fields | null> {
  const options = checkOptions<ReadOptions>(model.meta.name, given, ONE_OPTIONS);
  if (given === undefined || ('where' in options && options.where === undefined)) {
    throw model.error('where is undefined, which would find any row');
  }
  return andThen(readRows(session, parseRead(model, 'all', Object.assign({}, options, { limit: 1 }))), first);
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
  return andThen(readRows(session, parseRead(model, 'all', { where: keyFilter(model, key), ...options })), first);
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
  let plan = keyPlans.get(model);
  if (!plan) {
    plan = compileSelect(parseRead(model, 'all', { where: keyFilter(model, key) }));
    keyPlans.set(model, plan);
  }
  const { statement, bind, build } = plan;
  const rows = session.use('replica', (connection) => connection.read(statement, bind(values), build));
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
  const { statement, bind } = request.call.plan(() => {
    const from = sql`from ${model.table(ROOT)}${whereSql(model, request.where, request.withDeleted)}`;
    return model.compile(kind === 'exists' ? sql`select 1 ${from} limit 1` : sql`select count(*) ${from}`);
  });
  const parameters = bind(request.call.values);
  const rows = session.use(request.route, (connection) => connection.read(statement, parameters, Number));
  return andThen(rows, (counts) => counts[0] ?? 0);
}

export function checkLock(session: Session, { lock, model }: ReadRequest): void {
  if (lock && !session.inTransaction) {
    throw new TransactionError(`${model.meta.name}: a lock ends with its transaction. Read inside db.transaction.`);
  }
}

function readRows(session: Session, request: ReadRequest): MaybePromise<Fields[]> {
  checkLock(session, request);
  const { statement, bind, build } = selectPlan(request);
  const parameters = bind(request.call.values);
  const read = (from: Session): MaybePromise<Fields[]> =>
    from.use(request.route, (connection) => connection.read(statement, parameters, build));
  const takesMoreSteps = request.includes.length > 0 || request.model.meta.hooks.afterLoad;
  return takesMoreSteps ? readWithIncludes(session, request, read) : read(session);
}

/** Reads rows and their includes from one snapshot, then runs their hooks. */
export async function readWithIncludes(
  session: Session,
  request: ReadRequest,
  read: (session: Session) => MaybePromise<Fields[]>,
  needsSnapshot = request.includes.length > 0,
): Promise<Fields[]> {
  const readAll = async (from: Session) => {
    const rows = await read(from);
    return { rows, related: await loadIncludes(from, request, rows) };
  };
  const { rows, related } = await (needsSnapshot ? session.snapshot(request.route, readAll) : readAll(session));
  await afterLoad([...related, { request, rows }]);
  return rows;
}

function first(rows: Fields[]): Fields | null {
  return rows[0] ?? null;
}
