import type { ColumnMeta } from '../../../entity/metadata.js';
import type { Fields } from '../../../mapping/instantiate.js';
import { identity } from '../../key.js';

/** The keys that one query asks for, and the rows found for each. */
export class KeyBatch {
  /** One list of values for each column of the key. */
  readonly lists: unknown[][];
  readonly #entries = new Map<unknown, { id: unknown; rows: Fields[] }>();

  constructor(columnCount: number) {
    this.lists = Array.from({ length: columnCount }, () => []);
  }

  /** Gives the list for the key's rows, or nothing if the batch has a key that differs from it only in case. */
  add(id: unknown, key: readonly unknown[]): Fields[] | undefined {
    const folded = withoutCase(id);
    const entry = this.#entries.get(folded);
    if (entry) {
      return entry.id === id ? entry.rows : undefined;
    }
    const rows: Fields[] = [];
    this.#entries.set(folded, { id, rows });
    for (let position = 0; position < key.length; position++) {
      this.lists[position]!.push(key[position]);
    }
    return rows;
  }

  rowsOf(id: unknown): Fields[] | undefined {
    return this.#entries.get(withoutCase(id))?.rows;
  }
}

/**
 * Sorts the keys of parents into batches, which is nearly always one. An existing column may have a collation that
 * ignores case. So rows are matched to keys without regard to case, and keys that differ in nothing else are kept apart.
 */
export class KeyBatches {
  readonly all: KeyBatch[] = [];

  constructor(private readonly columns: readonly ColumnMeta[]) {}

  /** Gives the list that the key's rows will be put in. */
  add(key: readonly unknown[]): Fields[] {
    const id = identity(this.columns, key);
    for (const batch of this.all) {
      const rows = batch.add(id, key);
      if (rows) {
        return rows;
      }
    }
    const batch = new KeyBatch(key.length);
    this.all.push(batch);
    return batch.add(id, key)!;
  }
}

function withoutCase(id: unknown): unknown {
  return typeof id === 'string' ? id.toLowerCase() : id;
}
