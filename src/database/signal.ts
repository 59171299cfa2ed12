import { QueryError } from '../errors.js';
import type { Session } from '../query/session.js';

/** The `signal` among a call's options, if there is one. */
export function signalOf(options: unknown): AbortSignal | undefined {
  const signal = (options as { signal?: AbortSignal } | undefined)?.signal;
  // Not `instanceof`, since test runners and frameworks bring their own AbortSignal.
  if (signal !== undefined && (typeof signal?.aborted !== 'boolean' || typeof signal.addEventListener !== 'function')) {
    throw new QueryError('the option signal must be an AbortSignal, such as the signal of an AbortController.');
  }
  return signal;
}

/** The session for a call, which does not start once the signal in its options is aborted. */
export function withSignal(session: Session, options: unknown): Session {
  signalOf(options)?.throwIfAborted();
  return session;
}
