import type { ColumnMeta } from '../../../entity/metadata.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { identity } from '../../key.js';

/** The rows that belong to one key. */
export interface Family {
  readonly id: unknown;
  readonly rows: Fields[];
  /** How many parents have the key. */
  parents: number;
}

/** The keys that one query asks for, and the rows found for each. */
export class KeyBatch {
  /** One list of values for each column of the key. */
  readonly lists: unknown[][];
  readonly #families = new Map<unknown, Family>();

  constructor(columns: readonly ColumnMeta[]) {
    this.lists = columns.map(() => []);
  }

  /** Gives the key's family, or nothing if the batch has a key that differs from it only in case or spaces. */
  familyOf(id: unknown, key: readonly unknown[]): Family | undefined {
    const folded = looseIdentity(id);
    const known = this.#families.get(folded);
    if (known) {
      return known.id === id ? known : undefined;
    }
    const family: Family = { id, rows: [], parents: 0 };
    this.#families.set(folded, family);
    for (let position = 0; position < key.length; position++) {
      this.lists[position]!.push(key[position]);
    }
    return family;
  }

  rowsOf(id: unknown): Fields[] | undefined {
    return this.#families.get(looseIdentity(id))?.rows;
  }
}

/**
 * Sorts the keys of parents into batches, which is nearly always one. An existing column may have a collation that
 * ignores case or trailing spaces. So rows are matched to keys without regard to case and spaces, and keys that
 * differ in nothing else are kept apart.
 */
export class KeyBatches {
  readonly all: KeyBatch[] = [];

  constructor(private readonly columns: readonly ColumnMeta[]) {}

  /** Adds the key of one parent. */
  add(key: readonly unknown[]): Family {
    const family = this.#familyOf(identity(this.columns, key), key);
    family.parents++;
    return family;
  }

  #familyOf(id: unknown, key: readonly unknown[]): Family {
    for (const batch of this.all) {
      const family = batch.familyOf(id, key);
      if (family) {
        return family;
      }
    }
    const batch = new KeyBatch(this.columns);
    this.all.push(batch);
    return batch.familyOf(id, key)!;
  }
}

function looseIdentity(id: unknown): unknown {
  return typeof id === 'string' ? id.toLowerCase().replaceAll(' ', '') : id;
}
