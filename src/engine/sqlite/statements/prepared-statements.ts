import type { RowBuilder } from '../../../mapping/rows/hydrator.js';
import type { Statement } from '../../connection.js';
import type { Handle, Prepared } from '../driver.js';
import { RowCollector } from './row-collector.js';

export interface PreparedEntry {
  prepared: Prepared;
  /** Its rows go through the `RowCollector`. */
  isCollected: boolean;
  onlyReads: boolean;
}

export type Written = ReturnType<Prepared['run']>;

/** The statements that one connection has prepared. It throws the driver's errors. */
export class PreparedStatements {
  readonly #handle: Handle;
  readonly #collector: RowCollector;
  readonly #entries = new WeakMap<Statement, PreparedEntry>();

  constructor(handle: Handle) {
    this.#handle = handle;
    this.#collector = new RowCollector(handle);
  }

  /** False for a statement that has not run yet. */
  onlyReads(statement: Statement): boolean {
    return this.#entries.get(statement)?.onlyReads === true;
  }

  read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): T[] {
    const { prepared, isCollected } = this.#entries.get(statement) ?? this.#prepare(statement);
    if (isCollected) {
      return this.#collector.collect(prepared, statement.returning !== undefined, parameters, build);
    }
    if (statement.onlyFirstRow) {
      const row = prepared.get(...parameters) as unknown[] | undefined;
      return row ? [build(...row)] : [];
    }
    const rows = prepared.all(...parameters);
    for (let position = 0; position < rows.length; position++) {
      rows[position] = build(...(rows[position] as unknown[]));
    }
    return rows as T[];
  }

  run(statement: Statement, parameters: unknown[]): Written {
    const { prepared } = this.#entries.get(statement) ?? this.#prepare(statement);
    return prepared.run(...parameters);
  }

  #prepare(statement: Statement): PreparedEntry {
    const wrapped = this.#collector.wrap(statement);
    const prepared = this.#handle.prepare(wrapped ?? statement.sql);
    if (wrapped) {
      prepared.pluck();
    } else if (prepared.reader) {
      prepared.raw().safeIntegers(statement.exactIntegers === true);
    }
    const entry = { prepared, isCollected: wrapped !== undefined, onlyReads: prepared.readonly };
    this.#entries.set(statement, entry);
    return entry;
  }
}
