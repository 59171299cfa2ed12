import type { MaybePromise } from '../../engine/connection.js';
import type { Fields } from '../../mapping/rows/instantiate.js';

/** The writes of one instance that have yet to end. */
interface Pending {
  /** Settles when the last of them has ended. */
  ended: Promise<void>;
  /** The instance's properties when one of them was last called or ended. What differs since, its user has assigned. */
  properties: Fields;
  hasInsert: boolean;
}

/** What a write does with its instance. */
export interface InstanceUse {
  isInsert: boolean;
  /** It reads more than the key, such as the version or the values to write. */
  readsValues: boolean;
}

/**
 * A write that waits for a shared commit gives its instance the key, version and values only afterwards. So a later
 * write of that instance which needs them waits for it, and ends as if each had run at once.
 */
export class InstanceTurns {
  readonly #pending = new WeakMap<object, Pending>();

  run<T>(instance: Fields, use: InstanceUse, write: () => MaybePromise<T>): MaybePromise<T> {
    const earlier = this.#pending.get(instance);
    const waits = earlier !== undefined && (earlier.hasInsert || use.readsValues);
    const result = waits ? this.#writeAfter(earlier, instance, write) : write();
    if (result instanceof Promise) {
      const noteEnd = (): void => this.#noteEnd(instance, ended);
      const ended: Promise<void> = result.then(noteEnd, noteEnd);
      const hasInsert = use.isInsert || earlier?.hasInsert === true;
      this.#pending.set(instance, { ended, properties: { ...instance }, hasInsert });
    }
    return result;
  }

  /** What the user has assigned between the two calls must outlast what the earlier write assigns. */
  async #writeAfter<T>(earlier: Pending, instance: Fields, write: () => MaybePromise<T>): Promise<T> {
    const assigned = Object.entries(instance).filter(([key, value]) => !Object.is(value, earlier.properties[key]));
    await earlier.ended;
    Object.assign(instance, Object.fromEntries(assigned));
    return write();
  }

  #noteEnd(instance: Fields, ended: Promise<void>): void {
    const pending = this.#pending.get(instance);
    if (pending?.ended === ended) {
      this.#pending.delete(instance);
    } else if (pending) {
      pending.properties = { ...instance };
    }
  }
}
