import type { Database } from '../database/database.js';
import { internalsOf } from '../database/internals.js';
import type { Dispatcher } from '../database/sessions/dispatcher.js';
import type { OpenTransaction } from '../engine/engine.js';
import { QueryError, TransactionError } from '../errors.js';
import { refuseExtraArguments } from '../validation/check-options.js';
import { SavepointSource } from './savepoint-source.js';

type Undo = () => Promise<void>;

/** The open isolations of each database, the innermost last. */
const open = new WeakMap<Dispatcher, Undo[]>();

/**
 * Runs all later calls on `db`, from any context, in one transaction, and gives the function that rolls it back.
 * Transactions inside it become savepoints. It nests, so a suite and each of its tests can have their own.
 *
 * @example
 * import { isolate } from 'mirrorm/testing';
 *
 * const undo = await isolate(db);
 * await db.insert(User, { name: 'Ada', email: 'ada@example.com' });
 * await undo();
 */
export function isolate(db: Database): Promise<() => Promise<void>>;
export async function isolate(db: Database, ...extra: unknown[]): Promise<Undo> {
  refuseExtraArguments('isolate', extra);
  const dispatcher = internalsOf(db)?.dispatcher;
  if (!dispatcher) {
    throw new QueryError('isolate takes a Database. Pass what connect resolves to.');
  }
  const transaction = await dispatcher.call((session) => {
    if (session.inTransaction) {
      throw new TransactionError('isolate needs a transaction of its own. Call it outside db.transaction.');
    }
    return session.source.begin(session.readOnly ? 'primary' : 'write');
  });
  return inOrder(dispatcher, divertInto(transaction, dispatcher));
}

/** Sends the calls of a database into a transaction, and gives the function that ends this. */
function divertInto(transaction: OpenTransaction, dispatcher: Dispatcher): Undo {
  const outer = dispatcher.root;
  const source = new SavepointSource(transaction.connection, outer.settings.busyTimeout);
  const ending = new AbortController();
  dispatcher.root = outer.on(source, ending.signal);
  return async () => {
    await dispatcher.settle();
    ending.abort(new TransactionError('rolled back, since isolate ended first. Await it before the undo.'));
    await source.retire();
    try {
      await transaction.end(false);
    } finally {
      dispatcher.root = outer;
    }
  };
}

/** Makes an undo run only once, and after those of the isolations inside it. */
function inOrder(dispatcher: Dispatcher, end: Undo): Undo {
  const stack = open.get(dispatcher) ?? [];
  open.set(dispatcher, stack);
  const depth = stack.length;
  let ended: Promise<void> | undefined;
  const endInnerFirst = async (): Promise<void> => {
    await stack[depth + 1]?.();
    await end();
    stack.length = depth;
  };
  const undo: Undo = () => {
    ended ??= endInnerFirst();
    return ended;
  };
  stack.push(undo);
  return undo;
}
