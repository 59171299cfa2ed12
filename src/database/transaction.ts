import { setTimeout as sleep } from 'node:timers/promises';
import type { MaybePromise } from '../engine/connection.js';
import type { Isolation } from '../engine/options.js';
import { TransactionError } from '../errors.js';
import { checkOptions } from '../validation/check-options.js';
import type { RootSession } from './root-session.js';
import { Scope } from './scope.js';

/** From weakest to strongest. */
const LEVELS: readonly Isolation[] = ['read committed', 'repeatable read', 'serializable'];

/** Options of `transaction`. */
export interface TransactionOptions {
  /** Default on PostgreSQL: the server's, usually `'read committed'`. SQLite is always serializable. */
  isolation?: Isolation;
  readOnly?: boolean;
  /** How often to run the function again after a serialization failure or a deadlock. Default: 0. */
  retries?: number;
}

export async function transaction<T>(
  session: RootSession | Scope,
  work: () => MaybePromise<T>,
  given: unknown,
): Promise<T> {
  const options = checkOptions<TransactionOptions>('transaction', given, ['isolation', 'readOnly', 'retries']);
  const { isolation, readOnly = false, retries = 0 } = options;
  if (typeof work !== 'function') {
    throw new TransactionError('transaction takes the function to run first, then its options.');
  }
  if (isolation !== undefined && !LEVELS.includes(isolation)) {
    throw new TransactionError(`isolation must be one of: ${LEVELS.join(', ')}.`);
  }
  if (!(Number.isInteger(retries) && retries >= 0)) {
    throw new TransactionError('retries must be a whole number from 0 up.');
  }

  if (session instanceof Scope) {
    if (isolation && LEVELS.indexOf(isolation) > LEVELS.indexOf(session.settings.isolation ?? 'read committed')) {
      throw new TransactionError(
        `a nested transaction cannot raise the isolation. Make the outermost one ${isolation}.`,
      );
    }
    return session.savepoint(work, true, readOnly);
  }
  for (let attempt = 0; ; attempt++) {
    try {
      return await session.transact(readOnly || session.readOnly ? 'primary' : 'write', isolation, work, true);
    } catch (error) {
      if (attempt >= retries || !(error instanceof TransactionError && error.retryable)) {
        throw error;
      }
    }
    // At random, so that the transactions that collided do not collide again.
    await sleep(Math.random() * Math.min(2 ** (attempt + 1), 250));
  }
}
