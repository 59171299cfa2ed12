import type { MaybePromise } from '../../engine/connection.js';
import { wasHurried } from '../../engine/hurry.js';
import { hasHooks } from '../../query/hooks.js';
import type { Model } from '../../query/model.js';

const WRITES = ['insert', 'update', 'delete'] as const;

/**
 * A write that waits for a shared commit gives its instance the key, version and values only afterwards. The next write
 * of that instance needs them, so it has the waiting writes committed first. Where they cannot be, it waits its turn.
 */
export class PendingInstances {
  /** The newest write of each instance, until it ends. */
  readonly #writes = new WeakMap<object, Promise<unknown>>();

  write<T>(model: Model, instance: object, commitWaiting: () => void, work: () => MaybePromise<T>): MaybePromise<T> {
    const earlier = this.#writes.get(instance);
    if (earlier) {
      commitWaiting();
    }
    // This call may come from a hook of the earlier write, and the two would wait for each other.
    const mustWait = earlier && !wasHurried(earlier) && !WRITES.some((kind) => hasHooks(model, kind));
    const result = mustWait ? earlier.then(work, work) : work();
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
