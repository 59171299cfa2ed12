import type { RowBuilder } from '../../../mapping/rows/hydrator.js';
import type { Statement } from '../../connection.js';
import { driverMajor, type Handle, type Prepared } from '../driver.js';

/** SQLite's limit on the arguments of a function. */
const MAX_WIDTH = 1000;

/**
 * The fast way to read. Before version 13, the driver builds row objects and arrays slowly but passes function arguments
 * quickly, so the SELECT becomes the subquery of an aggregate function that builds each result from its arguments.
 *
 * An aggregate and not a scalar function, because SQLite steps it exactly once for each row that is left after
 * LIMIT and OFFSET, and keeps a subquery's ORDER BY for every aggregate but count, min and max.
 * RETURNING takes no aggregate, but evaluates each of its rows once, and all of them before it gives the first.
 */
export class RowCollector {
  #build: RowBuilder<unknown> = Array.of;
  #results: unknown[] = [];

  constructor(handle: Handle) {
    if (driverMajor() < 13) {
      this.#register(handle);
    }
  }

  #register(handle: Handle): void {
    const step = (_total: unknown, ...row: unknown[]): void => {
      this.#results.push(this.#build(...row));
    };
    const options = { varargs: true, directOnly: true };
    const add = (...row: unknown[]): void => step(undefined, ...row);
    for (const [prefix, safeIntegers] of [
      ['mirrorm', false],
      ['mirrorm_exact', true],
    ] as const) {
      handle.aggregate(`${prefix}_rows`, { ...options, safeIntegers, step });
      handle.function(`${prefix}_row`, { ...options, safeIntegers }, add);
    }
  }

  /** The SQL to prepare for `collect`, if the statement can be read this way. */
  wrap({ sql, width, returning, exactIntegers }: Statement): string | undefined {
    if (width === undefined || width > MAX_WIDTH || driverMajor() >= 13) {
      return undefined;
    }
    const prefix = exactIntegers ? 'mirrorm_exact' : 'mirrorm';
    if (returning) {
      return `${sql.slice(0, -returning.length)}${prefix}_row(${returning})`;
    }
    const columns = Array.from({ length: width }, (_, position) => `c${position}`);
    return `select ${prefix}_rows(${columns.join(', ')}) from (${sql})`;
  }

  /** `build` runs while the connection is busy. Its pool has lent it out, so calls from user code queue up. */
  collect<T>(prepared: Prepared, writes: boolean, parameters: unknown[], build: RowBuilder<T>): T[] {
    const results: T[] = [];
    this.#build = build;
    this.#results = results;
    try {
      // `get` would not report a commit that fails as the statement ends.
      if (writes) {
        prepared.run(...parameters);
      } else {
        prepared.get(...parameters);
      }
      return results;
    } finally {
      this.#results = [];
    }
  }
}
