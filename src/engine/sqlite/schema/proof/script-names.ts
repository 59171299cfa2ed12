import type { Intent } from '../../../schema/proof.js';
import { type Ddl, readDdl } from '../../../schema/read-ddl.js';
import { codeTokens, foldAscii, unquote, withoutOuterParentheses } from '../../../sql-text.js';
import { NEW_TABLE } from '../rebuild.js';

/** What a script says in so many words, whichever of its names a table or a column has at that point. All are folded. */
export class ScriptNames {
  readonly #intent: Intent;
  readonly #ddl: Ddl[];
  /** For each name in a rename, one of the names that it is linked with, the same for all of them. */
  readonly #standsFor = new Map<string, string>();

  constructor(intent: Intent) {
    this.#intent = intent;
    this.#ddl = readDdl(intent.sql, true).map(folded);
    for (const ddl of this.#ddl) {
      if (ddl.kind === 'renameColumn') {
        this.#link(ddl.column, ddl.to);
      } else if (ddl.kind === 'renameTable' && ddl.table !== NEW_TABLE) {
        this.#link(ddl.table, ddl.to);
      }
    }
  }

  get isNewDatabase(): boolean {
    return this.#intent.isNewDatabase;
  }

  /** The names that a table has in turn. */
  ofTable(table: string): string[] {
    const names = [foldAscii(table)];
    for (const ddl of this.#ddl) {
      if (ddl.kind === 'renameTable' && ddl.table === names.at(-1)) {
        names.push(ddl.to);
      }
    }
    return names;
  }

  /** The names that a column has in turn. */
  ofColumn(table: string, column: string): string[] {
    const names = [foldAscii(column)];
    for (const ddl of this.#about(table)) {
      if (ddl.kind === 'renameColumn' && ddl.column === names.at(-1)) {
        names.push(ddl.to);
      }
    }
    return names;
  }

  dropsTable(table: string): boolean {
    return this.#about(table).some(({ kind }) => kind === 'dropTable');
  }

  /** Whether a table is dropped and made again by statements that mirrorm did not write. */
  rebuildsByHand(table: string): boolean {
    const names = this.ofTable(table);
    const isGenerated = this.#about(NEW_TABLE).some((ddl) => ddl.kind === 'renameTable' && names.includes(ddl.to));
    return this.dropsTable(table) && !isGenerated;
  }

  /** Whether a statement of one of these kinds names the column. */
  altersColumn(table: string, column: string, ...kinds: Ddl['kind'][]): boolean {
    const names = this.ofColumn(table, column);
    return this.#about(table).some((ddl) => kinds.includes(ddl.kind) && 'column' in ddl && names.includes(ddl.column));
  }

  /** Whether the description of a step says that it changes the column's type or default. */
  declares(part: 'types' | 'defaults', table: string, column: string): boolean {
    const labels = this.ofTable(table).flatMap((owner) =>
      this.ofColumn(table, column).map((name) => `${owner}.${name}`),
    );
    return this.#intent.declared[part].some((label) => labels.includes(foldAscii(label)));
  }

  addsConstraint(table: string, name: string): boolean {
    return (
      this.#intent.declared.foreignKeys.some((key) => foldAscii(key) === foldAscii(name)) ||
      this.#about(table).some((ddl) => ddl.kind === 'addConstraint' && ddl.name === foldAscii(name))
    );
  }

  /** Whether a DROP or a `drops` line lets go of something on a table. */
  releases(table: string, name: string): boolean {
    const [owners, sought] = [this.ofTable(table), foldAscii(name)];
    return (
      this.#intent.drops.some(([owner, part]) => owners.includes(foldAscii(owner)) && foldAscii(part) === sought) ||
      this.#ddl.some((ddl) => ddl.kind === 'dropObject' && ddl.name === sought) ||
      this.#about(table).some((ddl) => ddl.kind === 'dropConstraint' && ddl.name === sought)
    );
  }

  /**
   * Whether two definitions differ only as the script's renames make them. A rename also turns a string in double
   * quotes, anywhere in the schema, into one in single quotes.
   */
  same(before: string, after: string): boolean {
    if (before === after) {
      return true;
    }
    const [a, b] = [before, after].map((sql) => withoutOuterParentheses(codeTokens(sql, true)));
    return (
      a!.length === b!.length &&
      a!.every((token, position) => {
        const other = b![position]!;
        if (other.kind !== 'string' && token.kind !== 'string') {
          return this.#representative(token.text) === this.#representative(other.text);
        }
        return token.kind === 'name'
          ? token.text === unquote(other.text)
          : token.text === other.text || this.#isRenamedString(token.text, other.text);
      })
    );
  }

  /** A name that was written as a string comes back from a rename in double quotes. */
  #isRenamedString(before: string, after: string): boolean {
    return (
      this.#standsFor.has(foldAscii(after)) && this.#representative(unquote(before)) === this.#representative(after)
    );
  }

  #about(table: string): Ddl[] {
    const names = this.ofTable(table);
    return this.#ddl.filter((ddl) => 'table' in ddl && names.includes(ddl.table));
  }

  #representative(name: string): string {
    return this.#standsFor.get(foldAscii(name)) ?? foldAscii(name);
  }

  #link(from: string, to: string): void {
    const [kept, replaced] = [this.#representative(from), this.#representative(to)];
    this.#standsFor.set(from, kept).set(to, replaced);
    for (const [name, representative] of this.#standsFor) {
      if (representative === replaced) {
        this.#standsFor.set(name, kept);
      }
    }
  }
}

function folded(ddl: Ddl): Ddl {
  return Object.fromEntries(
    Object.entries(ddl).map(([key, text]) => [key, key === 'kind' ? text : foldAscii(text)]),
  ) as Ddl;
}
