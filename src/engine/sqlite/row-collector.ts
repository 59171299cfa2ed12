import type { RowBuilder } from '../../mapping/hydrator.js';
import type { Statement } from '../engine.js';
import type { Handle, Prepared } from './driver.js';

/** SQLite's limit on the arguments of a function. */
const MAX_WIDTH = 1000;

/**
 * The fast way to read. The driver builds row objects and arrays slowly but passes function arguments quickly, so
 * the SELECT becomes the subquery of an aggregate function that builds each result from its arguments.
 *
 * An aggregate and not a scalar function, because SQLite steps it exactly once for each row that is left after
 * LIMIT and OFFSET, and keeps a subquery's ORDER BY for every aggregate but count, min and max.
 */
export class RowCollector {
  #build: RowBuilder<unknown> = Array.of;
  #results: unknown[] = [];

  constructor(handle: Handle) {
    const step = (_total: unknown, ...row: unknown[]): void => {
      this.#results.push(this.#build(...row));
    };
    const options = { varargs: true, directOnly: true, step };
    handle.aggregate('mirrorm_rows', options);
    handle.aggregate('mirrorm_exact_rows', { ...options, safeIntegers: true });
  }

  /** The SQL to prepare for `collect`, if the statement can be read this way. */
  wrap({ sql, width, exactIntegers }: Statement): string | undefined {
    if (width === undefined || width > MAX_WIDTH) return undefined;
    const columns = Array.from({ length: width }, (_, position) => `c${position}`);
    return `select mirrorm_${exactIntegers ? 'exact_' : ''}rows(${columns.join(', ')}) from (${sql})`;
  }

  /** `build` runs while the connection is busy. Its pool has lent it out, so calls from user code queue up. */
  collect<T>(prepared: Prepared, parameters: unknown[], build: RowBuilder<T>): T[] {
    const results: T[] = [];
    this.#build = build;
    this.#results = results;
    try {
      prepared.get(...parameters);
      return results;
    } finally {
      this.#results = [];
    }
  }
}
