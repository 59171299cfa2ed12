import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../engine/connection.js';
import { TransactionError } from '../../errors.js';
import type { Fields } from '../../mapping/instantiate.js';
import { checkOptions } from '../../validation/check-options.js';
import { operand } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import { keyFilter } from '../key.js';
import type { Model } from '../model.js';
import type { Session } from '../session.js';
import { afterLoad, loadIncludes } from './include.js';
import { parseRead, type ReadOptions, type ReadRequest } from './read-request.js';
import { compileSelect, type ReadPlan, selectPlan } from './select.js';

export const SCOPE_OPTIONS = ['withDeleted', 'primary'];
const KEY_OPTIONS = ['select', 'include', 'lock', ...SCOPE_OPTIONS];
export const LIST_OPTIONS = ['where', 'orderBy', 'limit', 'offset', ...KEY_OPTIONS];

const keyPlans = new WeakMap<Model, ReadPlan>();

export function findAll(session: Session, model: Model, options: unknown): MaybePromise<Fields[]> {
  return load(session, parseRead(model, 'all', checkOptions(model.meta.name, options, LIST_OPTIONS)));
}

export function findOne(session: Session, model: Model, given: unknown): MaybePromise<Fields | null> {
  const options = checkOptions<ReadOptions>(model.meta.name, given, LIST_OPTIONS);
  if (given === undefined || ('where' in options && options.where === undefined)) {
    throw model.error('where is undefined, which would find any row');
  }
  return andThen(load(session, parseRead(model, 'all', Object.assign({}, options, { limit: 1 }))), first);
}

export function findByKey(session: Session, model: Model, key: unknown, given: unknown): MaybePromise<Fields | null> {
  // The most frequent read of all needs no shape: a plain key and no options always give the same SQL.
  if (given === undefined && typeof key !== 'object' && model.key.length === 1 && !model.meta.hooks.afterLoad) {
    const values = [operand(model, model.key[0]!, key)];
    let plan = keyPlans.get(model);
    if (!plan) {
      plan = compileSelect(parseRead(model, 'all', { where: keyFilter(model, key) }));
      keyPlans.set(model, plan);
    }
    const { statement, bind, build } = plan;
    return andThen(
      session.use('replica', (connection) => connection.read(statement, bind(values), build)),
      first,
    );
  }
  const options = checkOptions<ReadOptions>(model.meta.name, given, KEY_OPTIONS);
  return andThen(load(session, parseRead(model, 'all', { where: keyFilter(model, key), ...options })), first);
}

export function count(session: Session, model: Model, where: unknown, options: unknown): MaybePromise<number> {
  return tally(
    session,
    parseRead(model, 'count', { where, ...checkOptions(model.meta.name, options, SCOPE_OPTIONS) }),
    false,
  );
}

export function exists(session: Session, model: Model, where: unknown, options: unknown): MaybePromise<boolean> {
  const request = parseRead(model, 'exists', { where, ...checkOptions(model.meta.name, options, SCOPE_OPTIONS) });
  return andThen(tally(session, request, true), Boolean);
}

export function checkLock(session: Session, { lock, model }: ReadRequest): void {
  if (lock && !session.inTransaction) {
    throw new TransactionError(`${model.meta.name}: a lock ends with its transaction. Read inside db.transaction.`);
  }
}

function tally(session: Session, request: ReadRequest, firstOnly: boolean): MaybePromise<number> {
  const { model, call } = request;
  const { statement, bind } = call.plan(() => {
    const rows = sql`from ${model.table(ROOT)}${whereSql(model, request.where, request.withDeleted)}`;
    return model.compile(firstOnly ? sql`select 1 ${rows} limit 1` : sql`select count(*) ${rows}`);
  });
  const parameters = bind(call.values);
  return andThen(
    session.use(request.route, (connection) => connection.read(statement, parameters, Number)),
    (rows) => rows[0] ?? 0,
  );
}

function load(session: Session, request: ReadRequest): MaybePromise<Fields[]> {
  checkLock(session, request);
  const { statement, bind, build } = selectPlan(request);
  const parameters = bind(request.call.values);
  const read = (from: Session): MaybePromise<Fields[]> =>
    from.use(request.route, (connection) => connection.read(statement, parameters, build));
  return request.includes.length > 0 || request.model.meta.hooks.afterLoad
    ? loadWhole(session, request, read)
    : read(session);
}

/** Reads rows and their includes from one snapshot, then runs their hooks. */
export async function loadWhole(
  session: Session,
  request: ReadRequest,
  read: (session: Session) => MaybePromise<Fields[]>,
  severalReads = request.includes.length > 0,
): Promise<Fields[]> {
  const readAll = async (from: Session) => loadIncludes(from, request, await read(from));
  const loads = await (severalReads ? session.snapshot(request.route, readAll) : readAll(session));
  await afterLoad(loads);
  return loads.at(-1)![1];
}

function first(rows: Fields[]): Fields | null {
  return rows[0] ?? null;
}
