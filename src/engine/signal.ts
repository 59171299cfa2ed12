import type { Connection, MaybePromise } from './connection.js';

/** Runs `work` on a connection that the caller holds, and cancels its running statement if `signal` aborts. */
export function cancelOnAbort<T>(
  connection: Connection,
  signal: AbortSignal | undefined,
  work: (connection: Connection) => MaybePromise<T>,
): MaybePromise<T> {
  signal?.throwIfAborted();
  const result = work(connection);
  if (!signal || !(result instanceof Promise)) {
    return result;
  }
  const stopListening = onAbort(signal, () => connection.cancel?.(signal.reason));
  return result.finally(stopListening);
}

/** Waits for a resource until `signal` aborts. One that arrives after that goes to `giveBack`. */
export function waitUnlessAborted<T>(
  pending: Promise<T>,
  signal: AbortSignal | undefined,
  giveBack: (resource: T) => void,
): Promise<T> {
  if (!signal) {
    return pending;
  }
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    const deliver = (resource: T): void => (signal.aborted ? giveBack(resource) : resolve(resource));
    pending.then(deliver, reject).finally(stopListening);
  });
}

/** Node warns of a leak when a signal has more than ten listeners, so the calls that share a signal share one. */
const reactions = new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `react` when the signal aborts, or at once if it has. Gives the function that stops listening. */
export function onAbort(signal: AbortSignal, react: () => void): () => void {
  if (signal.aborted) {
    react();
    return () => {};
  }
  const waiting = reactions.get(signal) ?? new Set();
  if (waiting.size === 0) {
    reactions.set(signal, waiting);
    signal.addEventListener('abort', reactToAbort);
  }
  waiting.add(react);
  return () => {
    waiting.delete(react);
    if (waiting.size === 0) {
      signal.removeEventListener('abort', reactToAbort);
    }
  };
}

function reactToAbort(this: AbortSignal): void {
  for (const react of reactions.get(this)!) {
    react();
  }
}
