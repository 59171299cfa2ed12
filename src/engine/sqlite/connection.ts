import { TransactionError } from '../../errors.js';
import type { RowBuilder } from '../../mapping/hydrator.js';
import { isError } from '../../mapping/value-kind.js';
import type { Connection, Cursor, RawResult, Statement } from '../connection.js';
import { OutdatedCall } from '../engine.js';
import { rawParameter } from './dialect/raw-parameter.js';
import type { Handle, Prepared } from './driver.js';
import { closedError, rejected, translateError } from './errors.js';
import { Declarations } from './guard/declarations.js';
import { SchemaGuard } from './guard/schema-guard.js';
import type { Handles } from './handles.js';
import { MEMORY } from './location.js';
import { RowCollector } from './row-collector.js';
import { copiedRows, iteratedRows, type RowSource } from './row-sources.js';
import type { StoredColumns } from './stored-columns.js';

const BEGIN = { sql: 'begin' };
const BEGIN_IMMEDIATE = { sql: 'begin immediate' };
const COMMIT = { sql: 'commit' };
const ROLLBACK = { sql: 'rollback' };
const TAKE_SNAPSHOT = { sql: 'pragma schema_version' };
const SAVEPOINT_COMMAND = /^(savepoint|release|rollback to) /;
/** Only foreign keys can be deferred, and the driver does not tell how many are open, so their tables are searched. */
const DEFERRED_VIOLATION = `select 1 from sqlite_schema t, pragma_foreign_key_check(t.name)
  where t.type = 'table' and t.sql like '%initially%deferred%' and (select foreign_keys from pragma_foreign_keys) limit 1`;

interface PreparedEntry {
  prepared: Prepared;
  /** Its rows go through the `RowCollector`. */
  isCollected: boolean;
  onlyReads: boolean;
}

export class SqliteConnection implements Connection {
  readonly handle: Handle;
  readonly #handles: Handles;
  /** Only a connection that never writes can keep a statement open between calls. */
  readonly #isReader: boolean;
  readonly #collector: RowCollector;
  /** No other process can change a database in memory. */
  readonly #guard: SchemaGuard | undefined;
  readonly #prepared = new WeakMap<Statement, PreparedEntry>();
  readonly #cursors = new Set<Cursor<unknown>>();
  /** Set for the length of a read-only transaction. The `query_only` pragma would expire every prepared statement. */
  #refusesWrites = false;
  /** The SQL that undoes the settings of a migration. */
  #afterMigration: string | undefined;

  constructor(handle: Handle, handles: Handles, stored: StoredColumns, isReader: boolean) {
    this.handle = handle;
    this.#handles = handles;
    this.#isReader = isReader;
    this.#collector = new RowCollector(handle);
    this.#guard = handle.name === MEMORY ? undefined : new SchemaGuard(handle, stored);
  }

  read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): T[] {
    return this.#execute(statement, parameters, lengthOf, ({ prepared, isCollected }) => {
      if (isCollected) {
        return this.#collector.collect(prepared, statement.returning !== undefined, parameters, build);
      }
      return (prepared.all(parameters) as unknown[][]).map((row) => build(...row));
    });
  }

  write(statement: Statement, parameters: unknown[]): number {
    return this.#change(statement, parameters).changes;
  }

  insert(statement: Statement, parameters: unknown[]): unknown {
    const { changes, lastInsertRowid } = this.#change(statement, parameters);
    return changes === 1 ? lastInsertRowid : undefined;
  }

  raw(sql: string, parameters: readonly unknown[] = [], native?: boolean): RawResult {
    const run = (): RawResult => {
      try {
        return this.#raw(sql, parameters.map(rawParameter));
      } catch (error) {
        throw isMisuse(error) ? rejected(error) : error;
      }
    };
    // Rows that are decoded into instances depend on the columns' types, as those of any call on the entity do.
    const guard = native === false ? this.#guard : undefined;
    return this.#observe(sql, parameters, rawRowCount, guard ? () => guard.run(sql, false, run) : run);
  }

  script(sql: string): void {
    // A reader has nothing to roll back, and the driver runs no such command while a stream's iterator is open.
    if (this.#isReader && SAVEPOINT_COMMAND.test(sql)) {
      return;
    }
    this.#guard?.suspectChange();
    this.#observe(sql, [], noRows, () => this.handle.exec(sql));
  }

  restrictSavepoint(readOnly: boolean): void {
    this.#refusesWrites = readOnly;
  }

  cursor<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Cursor<T> {
    const source = this.#isReader ? this.#iterate(statement, parameters) : copiedRows(this, statement, parameters);
    const cursor: Cursor<T> = {
      next: () => this.#observe(statement.sql, parameters, lengthOf, source.next).map((row) => build(...row)),
      close: () => {
        if (this.#cursors.delete(cursor)) {
          source.close();
        }
      },
    };
    this.#cursors.add(cursor);
    return cursor;
  }

  checkDeferred(): void {
    if (this.#translating(() => this.handle.prepare(DEFERRED_VIOLATION).pluck().get())) {
      throw this.#handles.context.violations.toError('foreignKey', {}, undefined);
    }
  }

  /** After a `BusyError` it can be called again. */
  begin(write: boolean): void {
    if (!this.handle.inTransaction) {
      this.#control(write ? BEGIN_IMMEDIATE : BEGIN);
    }
    if (!write) {
      this.#control(TAKE_SNAPSHOT);
    }
    this.#refusesWrites = !write;
    this.#translating(() => this.#guard?.checkTransaction());
  }

  beginMigration(write: boolean): void {
    this.#guard?.pause();
    if (write) {
      this.#translating(() => this.#suspendForeignKeys());
    }
    this.begin(write);
  }

  commit(): void {
    this.#closeIterators();
    this.#control(COMMIT);
  }

  /** Rolls back what is not committed, and undoes the transaction's settings. */
  leaveTransaction(): void {
    const afterMigration = this.#afterMigration;
    this.#afterMigration = undefined;
    this.#refusesWrites = false;
    this.#guard?.resume();
    this.#closeIterators();
    if (this.handle.inTransaction) {
      this.#control(ROLLBACK);
    }
    if (afterMigration && this.handle.open) {
      this.handle.exec(afterMigration);
    }
  }

  declarations(tables: readonly string[]): Declarations {
    return this.#translating(() => Declarations.read(this.handle, tables));
  }

  /** An empty database in memory that has the user's extensions and functions. The caller closes it. */
  openScratch(): Promise<Handle> {
    return this.#handles.openScratch();
  }

  close(): void {
    this.#closeIterators();
    this.handle.close();
  }

  /** A rebuild drops a table, which must not cascade. The setting cannot change inside a transaction. */
  #suspendForeignKeys(): void {
    const enforced = this.handle.prepare('pragma foreign_keys').pluck().get();
    this.#afterMigration ??= `pragma legacy_alter_table = off; pragma foreign_keys = ${enforced}`;
    this.handle.exec('pragma foreign_keys = off');
  }

  /** An open iterator would keep a transaction from ending and the handle from closing. */
  #closeIterators(): void {
    if (this.#isReader) {
      for (const cursor of this.#cursors) {
        cursor.close();
      }
    }
  }

  #iterate(statement: Statement, parameters: unknown[]): RowSource {
    return this.#observe(statement.sql, parameters, noRows, () => {
      this.#guard?.admit(statement.sql);
      return iteratedRows(this.handle, statement, parameters);
    });
  }

  #raw(sql: string, parameters: unknown[]): RawResult {
    const prepared = this.handle.prepare(sql).safeIntegers();
    if (!prepared.readonly) {
      if (this.#refusesWrites) {
        throw new TransactionError('cannot write in a read-only transaction.');
      }
      this.#guard?.suspectChange();
    }
    if (!prepared.reader) {
      const { changes, lastInsertRowid } = prepared.run(parameters);
      return { columns: [], rows: [], changes, insertId: lastInsertRowid };
    }
    const rows = (prepared.raw().all(parameters) as unknown[][]).map((row) => row.map(narrowInteger));
    return {
      columns: prepared.columns().map(({ name }) => name),
      rows,
      changes: prepared.readonly ? undefined : rows.length,
    };
  }

  #change(statement: Statement, parameters: unknown[]): ReturnType<Prepared['run']> {
    return this.#execute(statement, parameters, changesOf, ({ prepared }) => prepared.run(...parameters));
  }

  #control(statement: Statement): void {
    this.#observe(statement.sql, [], noRows, () =>
      (this.#prepared.get(statement) ?? this.#prepare(statement)).prepared.run(),
    );
  }

  #execute<T>(
    statement: Statement,
    parameters: unknown[],
    count: (result: T) => number,
    run: (entry: PreparedEntry) => T,
  ): T {
    const guard = this.#guard;
    const entry = this.#prepared.get(statement);
    const work = (): T => run(entry ?? this.#prepare(statement));
    if (!guard) {
      return this.#observe(statement.sql, parameters, count, work);
    }
    return this.#observe(statement.sql, parameters, count, () =>
      guard.run(statement.sql, entry?.onlyReads === true, work),
    );
  }

  #prepare(statement: Statement): PreparedEntry {
    const wrapped = this.#collector.wrap(statement);
    const prepared = this.handle.prepare(wrapped ?? statement.sql);
    if (wrapped) {
      prepared.pluck();
    } else if (prepared.reader) {
      prepared.raw().safeIntegers(statement.exactIntegers === true);
    }
    const entry = { prepared, isCollected: wrapped !== undefined, onlyReads: prepared.readonly };
    this.#prepared.set(statement, entry);
    return entry;
  }

  /** Runs a statement's `work`, and tells the listeners of it. */
  #observe<T>(sql: string, parameters: readonly unknown[], count: (result: T) => number, work: () => T): T {
    const { observer } = this.#handles.context;
    const started = observer.start();
    try {
      const result = work();
      if (started) {
        observer.report(started, sql, parameters, count(result));
      }
      return result;
    } catch (cause) {
      const error = this.#translate(cause);
      if (started && !(error instanceof OutdatedCall)) {
        observer.report(started, sql, parameters, 0, error);
      }
      throw error;
    }
  }

  #translating<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#translate(error);
    }
  }

  #translate(error: unknown): unknown {
    return this.handle.open ? translateError(error, this.#handles.context, this.handle.name) : closedError();
  }
}

/** This is how the driver refuses several statements in one, or a parameter that it cannot bind. */
function isMisuse(error: unknown): error is Error {
  return isError(error) && (error.name === 'RangeError' || error.name === 'TypeError');
}

function noRows(): number {
  return 0;
}

function rawRowCount({ changes, rows }: RawResult): number {
  return changes ?? rows.length;
}

function lengthOf(rows: unknown[]): number {
  return rows.length;
}

function changesOf(result: { changes: number }): number {
  return result.changes;
}

function narrowInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
