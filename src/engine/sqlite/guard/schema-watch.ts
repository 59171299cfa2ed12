import type { Statement } from '../../connection.js';
import type { Handle, Prepared } from '../driver.js';
import { nameTheWatch } from './name-the-watch.js';

const NAME = 'mirrorm_schema_watch';

/**
 * Tells whether a connection has met a new schema, without a second look at the file.
 *
 * Each statement compares the file's schema version with its own, and SQLite silently reloads the schema where they
 * differ. A reload disconnects every virtual table. So the watch is an empty, temporary virtual table: when SQLite
 * connects to it again, there was a reload. A statement that names the watch connects to it before it runs, so the
 * watch can stop that statement.
 */
export class SchemaWatch {
  readonly #handle: Handle;
  readonly #stoppable = new WeakMap<Statement, Statement | null>();
  #isStopping = false;
  #touch: Prepared | undefined;
  #hasConnected = false;

  constructor(handle: Handle) {
    this.#handle = handle;
    const connect = () => {
      this.#hasConnected = true;
      if (this.#isStopping) {
        throw new Error('the schema has changed');
      }
      return { columns: ['unused'], *rows() {} };
    };
    // The driver's typings lack the form that takes a function.
    handle.table(NAME, connect as never);
  }

  /** False where `hasFired` is sure to be true. It costs no statement. */
  get isSet(): boolean {
    return this.#touch !== undefined && !this.#hasConnected;
  }

  /** Whether the schema may have been reloaded since `reset`. */
  hasFired(): boolean {
    try {
      this.#touch?.get();
    } catch {
      // A change of `pragma temp_store` drops all temporary tables.
      this.#touch = undefined;
    }
    return !this.isSet;
  }

  /** A form of the statement that `stoppingAtReload` can stop, if it has one. */
  stoppable(statement: Statement): Statement | null {
    let form = this.#stoppable.get(statement);
    if (form === undefined) {
      const sql = nameTheWatch(statement.sql, `temp.${NAME}`);
      form = sql === undefined ? null : { ...statement, sql };
      this.#stoppable.set(statement, form);
    }
    return form;
  }

  /** Runs a stoppable statement. After a reload it throws before it has done anything, and the watch has fired. */
  stoppingAtReload<T>(work: (statement: Statement) => T, stoppable: Statement): T {
    this.#isStopping = true;
    try {
      return work(stoppable);
    } finally {
      this.#isStopping = false;
    }
  }

  reset(): void {
    this.hasFired();
    this.#touch ??= this.#create();
    this.#hasConnected = false;
  }

  /** Where no temporary table can be made, as under `pragma query_only`, the watch always counts as fired. */
  #create(): Prepared | undefined {
    try {
      this.#handle.exec(`create virtual table if not exists temp.${NAME} using ${NAME}`);
      return this.#handle.prepare(`select 1 from temp.${NAME} limit 0`).pluck();
    } catch {
      return undefined;
    }
  }
}
