import { andThen, type MaybePromise } from '../../engine/connection.js';

/**
 * A write that waits for a shared commit gives its instance the key, version and values only afterwards. The next write
 * of that instance needs them, so it has the waiting writes committed first. Where they cannot be, it waits its turn.
 */
export class PendingInstances {
  /** The newest write of each instance, until it ends. */
  readonly #writes = new WeakMap<object, Promise<unknown>>();

  write<T>(instance: object, commitWaiting: () => void, work: () => MaybePromise<T>): MaybePromise<T> {
    if (this.#writes.has(instance)) {
      commitWaiting();
    }
    const earlier = this.#writes.get(instance);
    const result = earlier ? earlier.then(work, work) : work();
    return result instanceof Promise ? this.#remember(instance, result) : result;
  }

  #remember<T>(instance: object, write: Promise<T>): Promise<T> {
    const forget = (): void => {
      if (this.#writes.get(instance) === write) {
        this.#writes.delete(instance);
      }
    };
    this.#writes.set(instance, write);
    write.catch(forget);
    // Unlike `then`, this runs as soon as the waiting writes are committed.
    return andThen(write, (value) => {
      forget();
      return value;
    }) as Promise<T>;
  }
}
