import { TransactionError } from '../../errors.js';
import type { RowBuilder } from '../../mapping/rows/hydrator.js';
import type { Connection, Cursor, RawResult, Statement } from '../connection.js';
import { DeferredKeys, OwnCommitNeeded } from './commits/deferred-keys.js';
import { StatementForms } from './dialect/spelling/statement-forms.js';
import type { Handle } from './driver.js';
import { Declarations } from './guard/declarations.js';
import { SchemaGuard } from './guard/schema-guard.js';
import type { Handles } from './handles.js';
import { MEMORY } from './location.js';
import { plannedOnce } from './statements/plan-once.js';
import { PreparedStatements, type Written } from './statements/prepared-statements.js';
import { rawRowCount, runRawStatement } from './statements/raw-statement.js';
import { copiedRows, iteratedRows, type RowSource } from './statements/row-sources.js';
import { StatementLog } from './statements/statement-log.js';
import type { StoredColumns } from './stored-columns.js';

const BEGIN = { sql: 'begin' };
const BEGIN_IMMEDIATE = { sql: 'begin immediate' };
const COMMIT = { sql: 'commit' };
const ROLLBACK = { sql: 'rollback' };
const TAKE_SNAPSHOT = { sql: 'pragma schema_version' };
const CALL_SAVEPOINT = {
  begin: { sql: 'savepoint mirrorm_call' },
  undo: { sql: 'rollback to mirrorm_call' },
  end: { sql: 'release mirrorm_call' },
};
const SAVEPOINT_COMMAND = /^(savepoint|release|rollback to) /;
/** Only foreign keys can be deferred, and the driver does not tell how many are open, so their tables are searched. */
const DEFERRED_VIOLATION = `select 1 from sqlite_schema t, pragma_foreign_key_check(t.name)
  where t.type = 'table' and t.sql like '%initially%deferred%' and (select foreign_keys from pragma_foreign_keys) limit 1`;

/** One handle, with the state of its transaction. */
export class SqliteConnection implements Connection {
  readonly handle: Handle;
  readonly log: StatementLog;
  readonly #handles: Handles;
  /** Only a connection that never writes can keep a statement open between calls. */
  readonly #isReader: boolean;
  readonly #statements: PreparedStatements;
  readonly #forms: StatementForms;
  readonly #stored: StoredColumns;
  readonly #deferredKeys: DeferredKeys;
  /** No other process can change a database in memory. */
  readonly #guard: SchemaGuard | undefined;
  readonly #cursors = new Set<Cursor<unknown>>();
  /** Set for the length of a read-only transaction. The `query_only` pragma would expire every prepared statement. */
  #refusesWrites = false;
  /** Set for the length of a transaction that several calls share. */
  #isShared = false;
  #hasCommitted = false;
  /** The SQL that undoes the settings of a migration. */
  #afterMigration: string | undefined;

  constructor(handle: Handle, handles: Handles, stored: StoredColumns, isReader: boolean) {
    this.handle = handle;
    this.#handles = handles;
    this.#isReader = isReader;
    this.log = new StatementLog(handle, handles.context);
    this.#statements = new PreparedStatements(handle);
    this.#deferredKeys = new DeferredKeys(handle);
    this.#guard = handle.name === MEMORY ? undefined : new SchemaGuard(handle, stored);
    this.#stored = stored;
    this.#forms = new StatementForms(handle, stored, (sql, work) =>
      this.log.silently(() => (this.#guard ? this.#guard.run(sql, false, work) : work())),
    );
  }

  read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): T[] {
    if (this.#forms.has(statement)) {
      return this.#forms.run(statement, (form) => this.#readForm(form, parameters, build));
    }
    return this.#readForm(statement, parameters, build);
  }

  write(statement: Statement, parameters: unknown[]): number {
    // What the triggers of a view do is not among the changes that SQLite counts.
    if (statement.returning !== undefined) {
      return this.read(statement, parameters, () => null).length;
    }
    return this.#change(statement, parameters).changes;
  }

  insert(statement: Statement, parameters: unknown[]): unknown {
    const { changes, lastInsertRowid } = this.#change(statement, parameters);
    return changes === 1 ? lastInsertRowid : undefined;
  }

  raw(sql: string, parameters: readonly unknown[] = [], native?: boolean): RawResult {
    const run = (): RawResult => runRawStatement(this.handle, sql, parameters, (bound) => this.#admitRaw(sql, bound));
    // Rows that are decoded into instances depend on the columns' types, as those of any call on the entity do.
    const guard = native === false ? this.#guard : undefined;
    try {
      return this.log.observe(sql, parameters, guard ? () => guard.run(sql, false, run) : run, rawRowCount);
    } catch (error) {
      // Under OR FAIL a statement keeps a part of its work, which a shared commit would undo.
      throw this.#isShared ? new OwnCommitNeeded() : error;
    }
  }

  script(sql: string): void {
    // A reader has nothing to roll back, and the driver runs no such command while a stream's iterator is open.
    if (this.#isReader && SAVEPOINT_COMMAND.test(sql)) {
      return;
    }
    if (sql.startsWith('rollback')) {
      this.#stored.rawWrites++;
    }
    this.#guard?.suspectChange();
    this.log.observe(sql, [], () => this.handle.exec(sql));
  }

  restrictSavepoint(readOnly: boolean): void {
    this.#refusesWrites = readOnly;
  }

  cursor<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Cursor<T> {
    const source = this.#isReader ? this.#iterate(statement, parameters) : copiedRows(this, statement, parameters);
    const cursor: Cursor<T> = {
      next: () => this.log.observe(statement.sql, parameters, source.next, lengthOf).map((row) => build(...row)),
      close: () => {
        if (this.#cursors.delete(cursor)) {
          source.close();
        }
      },
    };
    this.#cursors.add(cursor);
    return cursor;
  }

  snapshot<T>(work: () => T): T {
    const guard = this.#guard;
    // Nobody else can write to a database in memory meanwhile.
    if (!guard || this.handle.inTransaction) {
      return work();
    }
    try {
      this.#control(BEGIN);
      this.log.silently(() => guard.checkTransaction());
      const result = guard.withinTransaction(work);
      this.#control(COMMIT);
      return result;
    } catch (error) {
      if (this.handle.inTransaction) {
        this.#control(COMMIT);
      }
      throw error;
    }
  }

  checkDeferred(): void {
    if (this.log.silently(() => this.handle.prepare(DEFERRED_VIOLATION).pluck().get())) {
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
    this.log.silently(() => this.#guard?.checkTransaction());
  }

  beginShared(): void {
    this.begin(true);
    this.log.silently(() => this.#deferredKeys.reset());
    this.#isShared = true;
  }

  /** The savepoint around one call of a shared transaction. */
  callSavepoint(step: keyof typeof CALL_SAVEPOINT): void {
    if (step === 'undo') {
      this.#stored.rawWrites++;
    }
    this.#statements.run(CALL_SAVEPOINT[step], []);
  }

  beginMigration(write: boolean): void {
    this.#guard?.pause();
    if (write) {
      this.log.silently(() => this.#suspendForeignKeys());
    }
    this.begin(write);
  }

  commit(): void {
    this.#closeIterators();
    this.#control(COMMIT);
    this.#hasCommitted = true;
  }

  /** Rolls back what is not committed, and undoes the transaction's settings. */
  leaveTransaction(): void {
    const afterMigration = this.#afterMigration;
    this.#afterMigration = undefined;
    this.#refusesWrites = false;
    this.#isShared = false;
    // SQLite may have rolled back by itself, so `inTransaction` does not tell.
    if (!this.#hasCommitted && !this.#isReader) {
      this.#stored.rawWrites++;
    }
    this.#hasCommitted = false;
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
    return this.log.silently(() => Declarations.read(this.handle, tables));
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

  #iterate(given: Statement, parameters: unknown[]): RowSource {
    const statement = this.#forms.has(given) ? this.#forms.run(given, (form) => form) : given;
    return this.log.observe(statement.sql, parameters, () => {
      this.#guard?.admit(statement.sql);
      return iteratedRows(this.handle, statement, parameters);
    });
  }

  #admitRaw(sql: string, parameters: unknown[]): void {
    if (this.#refusesWrites) {
      throw new TransactionError('cannot write in a read-only transaction.');
    }
    if (this.#isShared) {
      this.#deferredKeys.admit(sql, parameters);
    }
    this.#stored.rawWrites++;
    this.#guard?.suspectChange();
  }

  #readForm<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): T[] {
    const read = (form: Statement): T[] => this.#statements.read(form, parameters, build);
    const needsUndo = statement.returning !== undefined && !this.#guard;
    return this.#execute(statement, parameters, needsUndo ? (form) => this.#undoneOnError(() => read(form)) : read);
  }

  /** A write whose rows cannot be read back must be undone. For a file, the guard sees to that. */
  #undoneOnError<T>(write: () => T): T {
    if (this.handle.inTransaction) {
      return write();
    }
    this.#statements.run(BEGIN, []);
    try {
      const result = write();
      this.#statements.run(COMMIT, []);
      return result;
    } finally {
      if (this.handle.inTransaction) {
        this.#statements.run(ROLLBACK, []);
      }
    }
  }

  #change(statement: Statement, parameters: unknown[]): Written {
    if (this.#forms.has(statement)) {
      return this.#forms.run(statement, (form) => this.#changeForm(form, parameters));
    }
    return this.#changeForm(statement, parameters);
  }

  #changeForm(statement: Statement, parameters: unknown[]): Written {
    return this.#execute(statement, parameters, (form) => this.#statements.run(form, parameters));
  }

  #control(statement: Statement): void {
    this.log.observe(statement.sql, [], () => this.#statements.run(statement, []));
  }

  #execute<T extends unknown[] | Written>(
    statement: Statement,
    parameters: unknown[],
    work: (form: Statement) => T,
  ): T {
    const { sql } = statement;
    const guard = this.#guard;
    const started = this.log.start();
    try {
      if (this.#isShared) {
        this.#deferredKeys.admit(sql, parameters);
      }
      const form = guard?.mayPlanOnce ? plannedOnce(statement) : statement;
      const result = guard ? guard.runStatement(form, this.#statements.onlyReads(form), work) : work(form);
      if (started) {
        this.log.report(started, sql, parameters, Array.isArray(result) ? result.length : result.changes);
      }
      return result;
    } catch (cause) {
      throw this.log.reportFailure(started, sql, parameters, cause);
    }
  }
}

function lengthOf(rows: unknown[]): number {
  return rows.length;
}
