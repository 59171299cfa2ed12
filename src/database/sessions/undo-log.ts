import { afterThisTurn } from '../../engine/next-turn.js';
import { type FollowedRow, RowHistory } from '../../query/write/row-history.js';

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

interface Entry {
  values: Values;
  row: FollowedRow | undefined;
}

/** What the properties of instances were before a transaction or a savepoint changed them. It keeps no instance alive. */
export class UndoLog {
  readonly rows = new RowHistory();
  readonly #before = new WeakMap<object, Entry>();
  #instances: WeakRef<object>[] = [];
  #pruneAt = BATCH;

  /** The first value that a property is remembered with is the one that comes back. */
  remember(instance: object, keys: readonly string[], row?: FollowedRow): void {
    const values: Values = {};
    for (const key of keys) {
      values[key] = (instance as Values)[key];
    }
    this.#add(instance, { values, row });
  }

  /** Takes over the log of a savepoint that was released. */
  absorb(inner: UndoLog): void {
    this.rows.absorb(inner.rows);
    for (const [instance, entry] of inner.#living()) {
      this.#add(instance, entry);
    }
  }

  /** The instances of a savepoint go on to follow their rows in `outer`, which may be rolled back later. */
  undo(outer?: UndoLog): void {
    for (const [instance, { values, row }] of this.#living()) {
      assignAll(instance, values);
      if (row) {
        assignAll(instance, this.rows.corrections(instance as Values, row, values));
        outer?.remember(instance, [], row);
      }
    }
    this.#instances = [];
  }

  #add(instance: object, entry: Entry): void {
    const earlier = this.#before.get(instance);
    if (earlier) {
      earlier.values = Object.assign(entry.values, earlier.values);
      earlier.row ??= entry.row;
      return;
    }
    this.#before.set(instance, entry);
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

  *#living(): Generator<[object, Entry]> {
    for (const reference of this.#instances) {
      const instance = reference.deref();
      if (instance) {
        yield [instance, this.#before.get(instance)!];
      }
    }
  }
}

function assignAll(instance: object, values: Values): void {
  for (const [key, value] of Object.entries(values)) {
    // An instance that was frozen meanwhile must not turn the rollback into a TypeError.
    Reflect.set(instance, key, value);
  }
}
