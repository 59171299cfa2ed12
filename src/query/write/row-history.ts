import type { Fields } from '../../mapping/rows/instantiate.js';
import type { Model } from '../model.js';

/** How many rows of one table a history lists, so that a transaction of any size needs little memory. */
const MAX_LISTED = 10_000;

const INSERTED = 'inserted';

/** The version that a row had before, or that it did not exist. */
type Origin = number | typeof INSERTED;

/** The row that an instance stands for. */
export interface FollowedRow {
  model: Model;
  /** The identity of its key. */
  id: unknown;
  /** A write made the instance, which therefore knows nothing of the row from before the transaction. */
  isResult: boolean;
}

class TableHistory {
  readonly origins = new Map<unknown, Origin>();
  /** Rows that are not listed may have been written too. */
  isIncomplete = false;
  /** Rows from this counted key on may have been inserted without being listed. */
  firstUnlistedKey = Number.POSITIVE_INFINITY;

  note(id: unknown, origin: Origin, hasCountedKey: boolean): void {
    if (this.origins.has(id)) {
      return;
    }
    const isFull = this.origins.size >= MAX_LISTED;
    if (origin === INSERTED && isFull && hasCountedKey) {
      this.firstUnlistedKey = Math.min(this.firstUnlistedKey, Number(id));
    } else if (isFull) {
      this.isIncomplete = true;
    } else if (origin === INSERTED || !(this.isIncomplete || this.mayBeUnlistedInsert(id))) {
      this.origins.set(id, origin);
    }
  }

  mayBeUnlistedInsert(id: unknown): boolean {
    return this.firstUnlistedKey !== Number.POSITIVE_INFINITY && Number(id) >= this.firstUnlistedKey;
  }
}

/**
 * What the rows that a transaction or a savepoint wrote were before it. One row may have many instances, and those that
 * later writes give out have never held its first version, nor seen that its key was generated.
 */
export class RowHistory {
  readonly #tables = new Map<string, { model: Model; history: TableHistory }>();

  noteInsert(model: Model, id: unknown): void {
    this.#of(model).note(id, INSERTED, hasCountedKey(model));
  }

  noteUpdate(model: Model, id: unknown, earlierVersion: number): void {
    this.#of(model).note(id, earlierVersion, false);
  }

  /** For a write that does not tell which rows it changed. */
  noteUnknownUpdates(model: Model): void {
    this.#of(model).isIncomplete = true;
  }

  /** Takes over the history of a savepoint that was released. */
  absorb(inner: RowHistory): void {
    for (const { model, history } of inner.#tables.values()) {
      const own = this.#of(model);
      for (const [id, origin] of history.origins) {
        own.note(id, origin, hasCountedKey(model));
      }
      own.isIncomplete ||= history.isIncomplete;
      own.firstUnlistedKey = Math.min(own.firstUnlistedKey, history.firstUnlistedKey);
    }
  }

  /**
   * What a rollback must set on an instance. Where its row's past is unknown, a result loses what may be wrong, since
   * a write without a key or a version is refused, and one with a wrong one could overwrite another's data.
   * A key among the `restored` values stays, since the instance brought it to its own insert.
   */
  corrections(instance: Fields, { model, id, isResult }: FollowedRow, restored: Fields): Fields {
    const history = this.#tables.get(model.meta.table)?.history;
    const origin = history?.origins.get(id);
    const version = model.roles.version?.column.key;
    if (typeof origin === 'number') {
      return origin < (instance[version!] as number) ? { [version!]: origin } : {};
    }
    const isNew = origin === INSERTED || (isResult && history?.mayBeUnlistedInsert(id));
    const keys = isNew ? model.meta.primaryKey.filter(({ generated, key }) => generated && !(key in restored)) : [];
    const lost = keys.map(({ key }) => key);
    if (version && (isNew || (isResult && history?.isIncomplete))) {
      lost.push(version);
    }
    return Object.fromEntries(lost.map((key) => [key, undefined]));
  }

  #of(model: Model): TableHistory {
    let entry = this.#tables.get(model.meta.table);
    if (!entry) {
      entry = { model, history: new TableHistory() };
      this.#tables.set(model.meta.table, entry);
    }
    return entry.history;
  }
}

function hasCountedKey({ meta }: Model): boolean {
  return meta.primaryKey[0]?.generated === 'increment';
}
