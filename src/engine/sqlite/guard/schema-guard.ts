import { MigrationError, TransactionError } from '../../../errors.js';
import { OutdatedCall } from '../../engine.js';
import { codeTokens, foldAscii, isSign, isWord } from '../../sql-text.js';
import type { Handle, Prepared } from '../driver.js';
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
}

/**
 * Keeps the statements of one connection off tables that another process changed in a way that their entities cannot
 * follow. A transaction is checked as it begins. A lone write gets a transaction for that. A lone read just runs, and
 * runs again in a transaction if it met a new schema.
 */
export class SchemaGuard {
  readonly #handle: Handle;
  readonly #stored: StoredColumns;
  readonly #watch: SchemaWatch;
  readonly #control: Record<'begin' | 'commit' | 'rollback' | 'version', Prepared>;
  #findings: Findings | undefined;
  #needsCheck = true;
  #isPaused = false;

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

  /** Runs `work`, which runs the statement `sql`. It may run twice if it `onlyReads`. */
  run<T>(sql: string, onlyReads: boolean, work: () => T): T {
    if (this.#handle.inTransaction) {
      this.admit(sql);
      return work();
    }
    if (onlyReads && this.#expectsToServe(sql)) {
      try {
        const result = work();
        if (!this.#watch.hasFired()) {
          return result;
        }
      } catch (error) {
        if (!this.#watch.hasFired()) {
          throw error;
        }
      }
    }
    return this.#runInTransaction(sql, onlyReads, work);
  }

  /** Looks at the schema that the transaction just begun will see. */
  checkTransaction(): void {
    if (this.#isPaused) {
      return;
    }
    const { scales } = this.#stored;
    this.#check(true);
    if (this.#stored.scales !== scales) {
      throw new OutdatedCall();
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

  #expectsToServe(sql: string): boolean {
    return !this.#needsCheck && this.#findings!.baseline === this.#stored.baseline && !this.#refusalOf(sql);
  }

  #runInTransaction<T>(sql: string, onlyReads: boolean, work: () => T): T {
    const { begin, commit, rollback } = this.#control;
    if (onlyReads) {
      this.suspectChange();
      this.#watch.reset();
    }
    begin.run();
    try {
      this.checkTransaction();
      this.admit(sql);
      const result = work();
      commit.run();
      return result;
    } finally {
      if (this.#handle.inTransaction) {
        rollback.run();
      }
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
      findings = { baseline, version, isCommitted: atBeginning, refusals, scales: this.#stored.scalesIn(current) };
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
