import { MigrationError, TransactionError } from '../../../errors.js';
import type { Statement } from '../../connection.js';
import { OutdatedCall } from '../../engine.js';
import { codeTokens, foldAscii, isSign, isWord } from '../../sql-text.js';
import type { Handle, Prepared } from '../driver.js';
import { PLANNER_NEEDS_VALUES } from '../statements/plan-once.js';
import type { Scales, StoredColumns } from '../stored-columns.js';
import { breakingChange } from './breaking-change.js';
import { Declarations } from './declarations.js';
import { SchemaWatch } from './schema-watch.js';

/** What one connection found when it last compared the schema with the one that the process started on. */
interface Findings {
  baseline: Declarations;
  version: number;
  /** If not, a rollback may free the version for another schema. */
  isCommitted: boolean;
  /** The message for each table whose entity cannot be used, by its name in lower case. */
  refusals: ReadonlyMap<string, string>;
  scales: Scales;
  /** Under ON CONFLICT FAIL and RAISE(FAIL), a statement that fails keeps what it has written so far. */
  keepsFailedWork: boolean;
  plannerNeedsValues: boolean;
}

const ANY_FAIL = "select 1 from sqlite_schema where sql like iif(type = 'trigger', '%fail%', '%conflict%fail%')";

const MET_NEW_SCHEMA = Symbol('met a new schema');

/**
 * Keeps the statements of one connection off tables that another process changed in a way that their entities cannot
 * follow. A transaction is checked as it begins. A lone statement just runs. If it meets a new schema, the watch stops
 * it, or else its outcome is dropped, for which a write has a transaction of its own. It then runs again after a check.
 */
export class SchemaGuard {
  readonly #handle: Handle;
  readonly #stored: StoredColumns;
  readonly #watch: SchemaWatch;
  readonly #control: Record<'begin' | 'commit' | 'rollback' | 'version', Prepared>;
  #findings: Findings | undefined;
  #needsCheck = true;
  #isPaused = false;
  /** `'unsure'` is for a transaction that others may have ended since. Only then is the driver asked, which is slow. */
  #transaction: 'none' | 'unsure' | 'open' = 'unsure';

  constructor(handle: Handle, stored: StoredColumns) {
    this.#handle = handle;
    this.#stored = stored;
    this.#watch = new SchemaWatch(handle);
    this.#control = {
      begin: handle.prepare('begin'),
      commit: handle.prepare('commit'),
      rollback: handle.prepare('rollback'),
      version: handle.prepare('pragma schema_version').pluck(),
    };
  }

  /** Whether no plan depends on the values of parameters, in the schema that was last seen. */
  get mayPlanOnce(): boolean {
    return this.#findings?.plannerNeedsValues === false;
  }

  /** As `run`, but quicker. `work` gets the statement in the form to run. */
  runStatement<T>(statement: Statement, onlyReads: boolean, work: (form: Statement) => T): T {
    const { sql, returning } = statement;
    // A write whose rows cannot be read must be undone, which takes a transaction.
    const mayStop = returning === undefined && this.#isAlone() && this.#expectsToServe(sql);
    const stoppable = mayStop && !this.#findings!.keepsFailedWork && this.#watch.stoppable(statement);
    if (stoppable) {
      try {
        return this.#watch.stoppingAtReload(work, stoppable);
      } catch (error) {
        if (!this.#watch.hasFired()) {
          throw error;
        }
      }
    }
    return this.run(sql, onlyReads, () => work(statement));
  }

  /** Runs `work`, which runs the statement `sql`. It runs a second time if the first met a new schema. */
  run<T>(sql: string, onlyReads: boolean, work: () => T): T {
    if (!this.#isAlone()) {
      this.admit(sql);
      return work();
    }
    if (this.#expectsToServe(sql)) {
      const result = onlyReads ? this.#attempt(work) : this.#inTransaction(() => this.#attempt(work));
      if (result !== MET_NEW_SCHEMA) {
        return result;
      }
    }
    return this.#checkAndRun(sql, work);
  }

  /** Looks at the schema that the transaction just begun will see. Every transaction begins with this. */
  checkTransaction(): void {
    this.#transaction = 'unsure';
    if (this.#isPaused) {
      return;
    }
    const { scales } = this.#stored;
    this.#check(true);
    if (this.#stored.scales !== scales) {
      throw new OutdatedCall();
    }
  }

  /** Runs `work`, which stops at its first error and does not end the transaction that is open. */
  withinTransaction<T>(work: () => T): T {
    this.#transaction = 'open';
    try {
      return work();
    } finally {
      this.#transaction = 'unsure';
    }
  }

  /** Throws unless the statement may run in the open transaction. */
  admit(sql: string): void {
    if (this.#isPaused) {
      return;
    }
    if (this.#needsCheck) {
      this.#check(false);
    }
    const refusal = this.#refusalOf(sql);
    if (refusal) {
      throw refusal;
    }
  }

  /** A migration works on the schema as it finds it. */
  pause(): void {
    this.#isPaused = true;
    this.suspectChange();
  }

  resume(): void {
    this.#isPaused = false;
  }

  /** Call this after SQL that may have changed the schema, which a connection's own watch does not notice. */
  suspectChange(): void {
    this.#needsCheck = true;
  }

  /** Whether a statement would run outside any transaction. */
  #isAlone(): boolean {
    if (this.#transaction === 'unsure' && !this.#handle.inTransaction) {
      this.#transaction = 'none';
    }
    return this.#transaction === 'none';
  }

  #expectsToServe(sql: string): boolean {
    if (this.#needsCheck || !this.#watch.isSet) {
      return false;
    }
    return this.#findings!.baseline === this.#stored.baseline && !this.#refusalOf(sql);
  }

  #attempt<T>(work: () => T): T | typeof MET_NEW_SCHEMA {
    try {
      const result = work();
      return this.#watch.hasFired() ? MET_NEW_SCHEMA : result;
    } catch (error) {
      if (this.#watch.hasFired()) {
        return MET_NEW_SCHEMA;
      }
      throw error;
    }
  }

  #checkAndRun<T>(sql: string, work: () => T): T {
    this.suspectChange();
    this.#watch.reset();
    return this.#inTransaction(() => {
      this.checkTransaction();
      this.admit(sql);
      return work();
    });
  }

  /** Commits, unless `work` throws or met a new schema. */
  #inTransaction<T>(work: () => T): T {
    const { begin, commit, rollback } = this.#control;
    let isCommitted = false;
    begin.run();
    this.#transaction = 'open';
    try {
      const result = work();
      if (result !== MET_NEW_SCHEMA) {
        commit.run();
        isCommitted = true;
      }
      return result;
    } finally {
      if (!isCommitted && this.#handle.inTransaction) {
        rollback.run();
      }
      this.#transaction = 'none';
    }
  }

  /** Only at its beginning does a transaction see a schema that is committed, and the newest there is. */
  #check(atBeginning: boolean): void {
    const { baseline } = this.#stored;
    const version = this.#control.version.get() as number;
    let findings = this.#findings;
    if (findings?.baseline !== baseline || findings.version !== version || (atBeginning && !findings.isCommitted)) {
      const current = version === baseline.version ? baseline : Declarations.read(this.#handle, this.#stored.tables());
      const refusals = current === baseline ? new Map() : this.#refusalsSince(baseline, current);
      const scales = this.#stored.scalesIn(current);
      const keepsFailedWork = this.#handle.prepare(ANY_FAIL).pluck().get() !== undefined;
      const plannerNeedsValues = this.#handle.prepare(PLANNER_NEEDS_VALUES).pluck().get() !== undefined;
      findings = { baseline, version, isCommitted: atBeginning, refusals, scales, keepsFailedWork, plannerNeedsValues };
    }
    if (atBeginning) {
      findings.scales = this.#stored.useScales(findings.scales);
    }
    this.#findings = findings;
    this.#needsCheck = false;
  }

  #refusalsSince(baseline: Declarations, current: Declarations): Map<string, string> {
    const refusals = new Map<string, string>();
    for (const entity of this.#stored.entities()) {
      const change = breakingChange(entity, baseline, current);
      if (change) {
        refusals.set(
          foldAscii(entity.table),
          `cannot use ${entity.name}: ${change} after this process connected. ` +
            'Restart it with the entities of the release that migrated. Nothing was changed.',
        );
      }
    }
    return refusals;
  }

  #refusalOf(sql: string): Error | undefined {
    const { refusals, scales } = this.#findings!;
    const newest = this.#stored.scales;
    if (refusals.size === 0 && scales === newest) {
      return undefined;
    }
    for (const table of tablesIn(sql)) {
      const message = refusals.get(table);
      if (message) {
        return new MigrationError(message);
      }
      // Values are spelled for the newest schema, which a transaction that began before it does not see.
      if (String(scales.get(table)) !== String(newest.get(table))) {
        const reason = `the scale of a decimal in ${table} changed after this transaction began. Run it again.`;
        return new TransactionError(reason, { retryable: true });
      }
    }
    return undefined;
  }
}

const MAX_REMEMBERED = 1000;
const remembered = new Map<string, string[]>();

/** The names in lower case of the tables that a statement reads or writes. */
function tablesIn(sql: string): string[] {
  let tables = remembered.get(sql);
  if (!tables) {
    const tokens = codeTokens(sql, true);
    const namesTable = (position: number): boolean =>
      isWord(tokens[position - 1], 'from', 'join', 'into', 'update') ||
      (isSign(tokens[position - 1], ',') && isWord(tokens[position + 1], 'as'));
    tables = tokens.filter((_, position) => namesTable(position)).map(({ text }) => foldAscii(text));
    if (remembered.size >= MAX_REMEMBERED) {
      remembered.clear();
    }
    remembered.set(sql, tables);
  }
  return tables;
}
