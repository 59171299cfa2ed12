import type { Statement } from '../../../connection.js';
import type { Handle, Prepared } from '../../driver.js';
import { columnKey } from '../../guard/declarations.js';
import type { StoredColumns } from '../../stored-columns.js';
import { type OddSearch, oddSearch } from './odd-search.js';
import { exactWhereOddSql } from './odd-values.js';
import { planText } from './plan-text.js';
import {
  mayHaveShortcuts,
  replaceShortcutCalls,
  type Shortcut,
  type ShortcutCall,
  shortcutNumbers,
} from './shortcut.js';
import type { Spelling } from './spelling.js';

/** The forms of one statement. All take the same parameters and give the same results. */
interface Forms {
  /** The searches that decide which form is right, by the number of their shortcut. */
  searches: [number: number, search: OddSearch][];
  /** By the list of the shortcuts that the form takes. */
  byChoice: Map<string, Statement>;
  /** The form for when no search finds anything, once that has happened. */
  fastest?: Statement;
}

/** Runs `work` in one transaction with the statement `sql`. */
type InTransaction = <T>(sql: string, work: () => T) => T;

/** Gives each statement of one connection the fastest form that is right for the values stored at that moment. */
export class StatementForms {
  readonly #handle: Handle;
  readonly #stored: StoredColumns;
  readonly #inTransaction: InTransaction;
  readonly #schemaVersion: Prepared;
  #forms = new WeakMap<Statement, Forms>();
  readonly #withoutForms = new WeakSet<Statement>();
  readonly #searches = new Map<string, OddSearch | undefined>();
  /** What the forms and searches were made for. */
  #basis: { version?: unknown; scales?: unknown; baseline?: unknown; rawWrites?: number } = {};

  constructor(handle: Handle, stored: StoredColumns, inTransaction: InTransaction) {
    this.#handle = handle;
    this.#stored = stored;
    this.#inTransaction = inTransaction;
    this.#schemaVersion = handle.prepare('pragma schema_version').pluck();
  }

  /** Whether a statement must be run through `run`. */
  has(statement: Statement): boolean {
    if (this.#withoutForms.has(statement)) {
      return false;
    }
    const hasForms = this.#forms.has(statement) || mayHaveShortcuts(statement.sql);
    if (!hasForms) {
      this.#withoutForms.add(statement);
    }
    return hasForms;
  }

  /** A search and the form that it chose must see the same rows, so they share a transaction. */
  run<T>(statement: Statement, work: (form: Statement) => T): T {
    const forms = this.#isCurrent() ? this.#forms.get(statement) : undefined;
    if (forms?.fastest && forms.searches.length === 0) {
      return work(forms.fastest);
    }
    return this.#inTransaction(statement.sql, () => {
      if (forms?.fastest && forms.searches.every(isClearedByIndex)) {
        return work(forms.fastest);
      }
      this.#forgetIfOutdated();
      return work(this.#choose(statement, this.#forms.get(statement) ?? this.#learn(statement)));
    });
  }

  /** Raw SQL may have made an index. */
  #isCurrent(): boolean {
    return this.#basis.rawWrites === this.#stored.rawWrites && this.#hasSameColumns();
  }

  #hasSameColumns(): boolean {
    return this.#basis.scales === this.#stored.scales && this.#basis.baseline === this.#stored.baseline;
  }

  #forgetIfOutdated(): void {
    const { scales, baseline, rawWrites } = this.#stored;
    const version = this.#schemaVersion.get();
    if (version !== this.#basis.version || !this.#hasSameColumns()) {
      this.#forms = new WeakMap();
      this.#searches.clear();
    }
    this.#basis = { version, scales, baseline, rawWrites };
  }

  #learn(statement: Statement): Forms {
    const possible = shortcutNumbers(statement.sql).flatMap((number): Forms['searches'] => {
      const shortcut = this.#stored.shortcuts.get(number);
      const search = shortcut && this.#searchOf(shortcut);
      return search && (search.isIndexed || shortcut.isWorthScan) ? [[number, search]] : [];
    });
    const all = possible.map(([number]) => number);
    const searches = possible.filter(
      ([number, search]) => search.isIndexed || this.#changesPlan(statement, all, number),
    );
    const forms = { searches, byChoice: new Map() };
    this.#forms.set(statement, forms);
    return forms;
  }

  /** A search that reads a whole column pays only where its shortcut lets the statement use an index. */
  #changesPlan(statement: Statement, all: readonly number[], number: number): boolean {
    const others = all.filter((other) => other !== number);
    const planWith = (taken: readonly number[]): string => planText(this.#handle, this.#sqlWith(statement, taken));
    return planWith(all) !== planWith(others);
  }

  #sqlWith({ sql }: Statement, taken: readonly number[]): string {
    return replaceShortcutCalls(sql, (call) => this.#replacement(call, taken.includes(call.number)));
  }

  #searchOf(shortcut: Shortcut): OddSearch | undefined {
    const { entity, column, spelling } = shortcut;
    const key = `${columnKey(entity.table, column.name)} ${JSON.stringify(spelling)}`;
    if (!this.#searches.has(key)) {
      const holdsText = this.#stored.affinity(entity, column) === 'text';
      const searched = { table: entity.table, name: column.name, type: this.#spellingOf(shortcut), holdsText };
      this.#searches.set(
        key,
        oddSearch(this.#handle, searched, () => this.#stored.rawWrites),
      );
    }
    return this.#searches.get(key);
  }

  #spellingOf({ entity, column, spelling }: Shortcut): Spelling {
    return spelling ?? this.#stored.typeOf(entity, column);
  }

  #choose(statement: Statement, forms: Forms): Statement {
    const { searches, byChoice } = forms;
    const taken = searches.filter(([, search]) => !search.findsAny()).map(([number]) => number);
    const choice = taken.join();
    let form = byChoice.get(choice);
    if (!form) {
      form = { ...statement, sql: this.#sqlWith(statement, taken) };
      byChoice.set(choice, form);
    }
    if (taken.length === searches.length) {
      forms.fastest = form;
    }
    return form;
  }

  /** Where a column may hold odd values, a key still leaves JavaScript out for all the others. */
  #replacement({ text, name, number, column, test, values }: ShortcutCall, isTaken: boolean): string {
    const shortcut = this.#stored.shortcuts.get(number);
    if (!shortcut || (name === 'sum' && !isTaken)) {
      return text + test;
    }
    if (!isTaken && shortcut.lookUp && values) {
      return shortcut.lookUp(column, values);
    }
    const type = this.#spellingOf(shortcut);
    const direct = shortcut.direct(column, type);
    const key = isTaken ? direct : exactWhereOddSql(type, column, direct, text);
    return key + test;
  }
}

function isClearedByIndex([, search]: Forms['searches'][number]): boolean {
  return search.isIndexed && !search.findsAny();
}
