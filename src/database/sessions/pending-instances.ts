import type { MaybePromise } from '../../engine/connection.js';

/**
 * A write that waits for a shared commit gives its instance the key, version and values only afterwards. The next write
 * of that instance needs them, so it has the waiting writes committed first.
 */
export class PendingInstances {
  /** The newest write of each instance, until it ends. */
  readonly #writes = new WeakMap<object, Promise<unknown>>();

  write<T>(instance: object, commitWaiting: () => void, work: () => MaybePromise<T>): MaybePromise<T> {
    if (this.#writes.has(instance)) {
      commitWaiting();
    }
    const result = work();
    if (result instanceof Promise) {
      const forget = (): void => {
        if (this.#writes.get(instance) === result) {
          this.#writes.delete(instance);
        }
      };
      this.#writes.set(instance, result);
      result.then(forget, forget);
    }
    return result;
  }
}
