import type { Handle, Prepared } from '../driver.js';

const NAME = 'mirrorm_schema_watch';

/**
 * Tells whether a connection has met a new schema, without a second look at the file.
 *
 * Each statement compares the file's schema version with its own, and SQLite silently reloads the schema where they
 * differ. A reload disconnects every virtual table. So the watch is an empty, temporary virtual table: when SQLite
 * connects to it again, there was a reload.
 */
export class SchemaWatch {
  readonly #handle: Handle;
  #touch: Prepared | undefined;
  #hasConnected = false;

  constructor(handle: Handle) {
    this.#handle = handle;
    const connect = () => {
      this.#hasConnected = true;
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
