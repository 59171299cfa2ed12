import { setTimeout as sleep } from 'node:timers/promises';
import type { MaybePromise } from '../engine/connection.js';
import type { Isolation } from '../engine/options.js';
import { TransactionError } from '../errors.js';
import { checkOptions } from '../validation/check-options.js';
import type { RootSession } from './sessions/root-session.js';
import { Scope } from './sessions/scope.js';
import { signalOf } from './sessions/signal.js';

/** From weakest to strongest. */
const LEVELS: readonly Isolation[] = ['read committed', 'repeatable read', 'serializable'];

const OPTIONS = ['isolation', 'readOnly', 'retries', 'signal'];

/** Options of `transaction`. */
export interface TransactionOptions {
  /** Default on PostgreSQL: the server's, usually `'read committed'`. SQLite is always serializable. */
  isolation?: Isolation;
  readOnly?: boolean;
  /** How often to run the function again after a serialization failure or a deadlock. Default: 0. */
  retries?: number;
  /** Rolls the transaction back at once, and rejects it with the signal's reason. */
  signal?: AbortSignal;
}

export async function transaction<T>(
  session: RootSession | Scope,
  work: () => MaybePromise<T>,
  given: unknown,
): Promise<T> {
  const options = checkTransactionOptions(given);
  if (typeof work !== 'function') {
    throw new TransactionError('transaction takes the function to run first, then its options.');
  }
  options.signal?.throwIfAborted();
  return await (session instanceof Scope ? nested(session, work, options) : outermost(session, work, options));
}

function checkTransactionOptions(given: unknown): TransactionOptions {
  const options = checkOptions<TransactionOptions>('transaction', given, OPTIONS);
  const { isolation, retries = 0 } = options;
  signalOf(options);
  if (isolation !== undefined && !LEVELS.includes(isolation)) {
    throw new TransactionError(`isolation must be one of: ${LEVELS.join(', ')}.`);
  }
  if (!(Number.isInteger(retries) && retries >= 0)) {
    throw new TransactionError('retries must be a whole number from 0 up.');
  }
  return options;
}

function nested<T>(outer: Scope, work: () => MaybePromise<T>, options: TransactionOptions): Promise<T> {
  const { isolation, readOnly, signal } = options;
  if (isolation && LEVELS.indexOf(isolation) > LEVELS.indexOf(outer.settings.isolation ?? 'read committed')) {
    throw new TransactionError(`a nested transaction cannot raise the isolation. Make the outermost one ${isolation}.`);
  }
  return outer.nestedTransaction(work, { ambient: true, readOnly, signal });
}

async function outermost<T>(root: RootSession, work: () => MaybePromise<T>, options: TransactionOptions): Promise<T> {
  const { isolation, readOnly, retries = 0, signal } = options;
  const route = readOnly || root.readOnly ? 'primary' : 'write';
  for (let attempt = 0; ; attempt++) {
    try {
      return await root.transact(route, work, { ambient: true, isolation, signal });
    } catch (error) {
      if (attempt >= retries || !(error instanceof TransactionError && error.retryable)) {
        throw error;
      }
    }
    // At random, so that the transactions that collided do not collide again.
    await sleep(Math.random() * Math.min(2 ** (attempt + 1), 250));
  }
}
