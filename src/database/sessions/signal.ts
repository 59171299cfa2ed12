import type { Connection, MaybePromise } from '../../engine/connection.js';
import type { Route } from '../../engine/engine.js';
import { QueryError } from '../../errors.js';
import type { Session } from '../../query/session.js';

/** A session whose waits and statements a signal can end. */
export interface AbortableSession extends Session {
  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal): MaybePromise<T>;
  snapshot<T>(route: Route, work: (session: AbortableSession) => Promise<T>, signal?: AbortSignal): Promise<T>;
  forStream(route: Route, signal?: AbortSignal): Promise<{ session: AbortableSession; end(): Promise<void> }>;
}

/** The `signal` among a call's options, if there is one. */
export function signalOf(options: unknown): AbortSignal | undefined {
  const signal = (options as { signal?: AbortSignal } | undefined)?.signal;
  // Not `instanceof`, since test runners and frameworks bring their own AbortSignal.
  if (signal !== undefined && !(typeof signal?.aborted === 'boolean' && typeof signal.throwIfAborted === 'function')) {
    throw new QueryError('the option signal must be an AbortSignal, such as the signal of an AbortController.');
  }
  return signal;
}

/** The session in which a read with this signal runs. */
export function withSignal(session: AbortableSession, signal: AbortSignal | undefined): Session {
  signal?.throwIfAborted();
  return signal ? abortable(session, () => signal) : session;
}

function abortable(session: AbortableSession, signal: () => AbortSignal | undefined): Session {
  return {
    inTransaction: session.inTransaction,
    readOnly: session.readOnly,
    use: (route, work) => session.use(route, work, signal()),
    write: (_parameters, work) => session.use('write', work, signal()),
    writeAll: (rowCount, work) => session.writeAll(rowCount, work),
    atomically: (work, ambient) => session.atomically(work, ambient),
    restoreOnRollback: (instance, keys, row) => session.restoreOnRollback(instance, keys, row),
    rowHistory: () => session.rowHistory(),
    snapshot: (route, work) => session.snapshot(route, (inner) => work(abortable(inner, signal)), signal()),
    async forStream(route) {
      const stream = await session.forStream(route, signal());
      // An aborted stream must still be able to close its cursor.
      const unlessAborted = (): AbortSignal | undefined => (signal()?.aborted ? undefined : signal());
      return { session: abortable(stream.session, unlessAborted), end: stream.end };
    },
  };
}
