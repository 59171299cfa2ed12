import { afterThisTurn } from '../../engine/next-turn.js';

/** How many instances may be remembered between two pauses, and before a log first looks for dead ones. */
const BATCH = 10_000;

let rememberedSincePause = 0;

/**
 * A new WeakRef keeps its target alive until the event loop turns, which a loop of SQLite calls never lets it do. So
 * such a loop has to pause from time to time.
 */
export function isPauseDue(): boolean {
  return rememberedSincePause >= BATCH;
}

export function pause(): Promise<void> {
  rememberedSincePause = 0;
  return new Promise(afterThisTurn);
}

type Values = Record<string, unknown>;

/** What the properties of instances were before a transaction or a savepoint changed them. It keeps no instance alive. */
export class UndoLog {
  readonly #before = new WeakMap<object, Values>();
  #instances: WeakRef<object>[] = [];
  #pruneAt = BATCH;

  /** The first value that a property is remembered with is the one that comes back. */
  remember(instance: object, keys: readonly string[]): void {
    const values: Values = {};
    for (const key of keys) {
      values[key] = (instance as Values)[key];
    }
    this.#add(instance, values);
  }

  /** Takes over the log of a savepoint that was released. */
  absorb(inner: UndoLog): void {
    for (const [instance, values] of inner.#living()) {
      this.#add(instance, values);
    }
  }

  undo(): void {
    for (const [instance, values] of this.#living()) {
      for (const [key, value] of Object.entries(values)) {
        // An instance that was frozen meanwhile must not turn the rollback into a TypeError.
        Reflect.set(instance, key, value);
      }
    }
    this.#instances = [];
  }

  #add(instance: object, values: Values): void {
    const earlier = this.#before.get(instance);
    this.#before.set(instance, earlier ? Object.assign(values, earlier) : values);
    if (earlier) {
      return;
    }
    rememberedSincePause += 1;
    this.#instances.push(new WeakRef(instance));
    if (this.#instances.length >= this.#pruneAt) {
      this.#prune();
    }
  }

  #prune(): void {
    this.#instances = this.#instances.filter((reference) => reference.deref() !== undefined);
    this.#pruneAt = Math.max(BATCH, this.#instances.length * 2);
    // Looking at a WeakRef holds its target just as making one does.
    rememberedSincePause = BATCH;
  }

  *#living(): Generator<[object, Values]> {
    for (const reference of this.#instances) {
      const instance = reference.deref();
      if (instance) {
        yield [instance, this.#before.get(instance)!];
      }
    }
  }
}
