import { referencesSql } from '../../../schema/standard-ddl.js';
import { type Column, type Constraint, findNamed, type Table } from '../../../schema/tables.js';
import { foldAscii, isName, isSign, mentions, quoteNames, replaceTokens } from '../../../sql-text.js';
import { TableText } from '../table-text.js';
import type { ScriptNames } from './script-names.js';

/** A table as SQLite reports it, with its CREATE statement. */
export type TableWithSql = Table & { sql: string };

/** Something that a script does to a table without saying so. */
export interface Harm {
  /** Such as `lose the column note`. */
  what: string;
  /** The name by which a `drops` line allows it. */
  name: string;
}

/**
 * Compares a table before and after a script. A rebuild that mirrorm wrote copies the whole definition from its
 * author's database, so each part must be as it was unless a step names it. One that a person wrote means what it
 * says of types and defaults, but may still have forgotten a column or a constraint.
 */
export function tableHarms(before: TableWithSql, after: TableWithSql, names: ScriptNames): Harm[] {
  const harms = new TableComparison(before, after, names).harms();
  return harms.filter(({ name }) => !names.releases(before.name, name));
}

class TableComparison {
  readonly #before: TableWithSql;
  readonly #after: TableWithSql;
  readonly #texts: [TableText, TableText];
  readonly #names: ScriptNames;
  readonly #isByHand: boolean;

  constructor(before: TableWithSql, after: TableWithSql, names: ScriptNames) {
    this.#before = before;
    this.#after = after;
    this.#texts = [new TableText(before.sql), new TableText(after.sql)];
    this.#names = names;
    this.#isByHand = names.rebuildsByHand(before.name);
  }

  harms(): Harm[] {
    const columns = this.#before.columns.filter((column) => !column.implicit && !this.#isDropped(column.name));
    const constraints = this.#before.constraints.filter(standsInTable);
    return [
      ...columns.flatMap((column) => this.#columnHarms(column)),
      ...constraints.flatMap((constraint) => this.#constraintHarm(constraint) ?? []),
      ...(this.#isByHand ? [] : [...this.#addedConstraints(), ...this.#lostOptions()]),
    ];
  }

  #isDropped(column: string): boolean {
    const { name } = this.#before;
    return this.#names.altersColumn(name, column, 'dropColumn') || this.#names.releases(name, column);
  }

  #columnHarms(column: Column): Harm[] {
    const { name } = column;
    const now = findNamed(this.#after.columns, this.#names.ofColumn(this.#before.name, name).at(-1)!, foldAscii);
    if (!now) {
      return [{ what: `lose the column ${name}`, name }];
    }
    if (column.collation && now.collation !== column.collation) {
      return [{ what: `lose the collation on ${name}`, name }];
    }
    if (column.computed && !now.computed) {
      return [{ what: `lose the expression of ${name}`, name }];
    }
    const parts = this.#isByHand ? [] : this.#changedParts(column, now);
    return parts.map((part) => ({ what: `change the ${part} of ${name}`, name: `${part} of ${name}` }));
  }

  #changedParts(column: Column, now: Column): string[] {
    const [table, names] = [this.#before.name, this.#names];
    const [textBefore, textAfter] = this.#texts;
    const differs = (before = '', after = ''): boolean => !names.same(before, after);
    const changed = {
      type: differs(column.type, now.type) && !names.declares('types', table, column.name),
      default: differs(column.default, now.default) && !names.declares('defaults', table, column.name),
      'NOT NULL':
        column.nullable !== now.nullable && !names.altersColumn(table, column.name, 'setRequired', 'setOptional'),
      collation: column.collation !== now.collation,
      expression: column.computed && differs(textBefore.expressionOf(column.name), textAfter.expressionOf(now.name)),
    };
    return Object.entries(changed).flatMap(([part, isChanged]) => (isChanged ? part : []));
  }

  #constraintHarm(constraint: Constraint): Harm | undefined {
    const definition = definitionOf(constraint);
    const remaining = this.#after.constraints.filter(({ kind }) => kind === constraint.kind);
    const name = ownName(constraint);
    const namesake = name && findNamed(remaining, name, foldAscii);
    if (remaining.some((other) => this.#names.same(definition, definitionOf(other))) || (namesake && this.#isByHand)) {
      return undefined;
    }
    const subject = constraint.kind === 'check' ? constraint.sql : constraint.columns.join(', ');
    if (this.#before.columns.some((column) => mentions(subject, column.name) && this.#isDropped(column.name))) {
      return undefined;
    }
    if (name) {
      return { what: `${namesake ? 'change' : 'lose'} the constraint ${name}`, name };
    }
    const isRedefined =
      this.#isByHand &&
      constraint.kind === 'foreignKey' &&
      remaining.some(
        (other) =>
          other.kind === 'foreignKey' && this.#names.same(quoteNames(constraint.columns), quoteNames(other.columns)),
      );
    return isRedefined ? undefined : { what: `lose the constraint on (${subject})`, name: subject };
  }

  /** A constraint that another branch's file dropped would come back with the copied definition. */
  #addedConstraints(): Harm[] {
    const before = this.#before;
    const isKnown = (constraint: Constraint): boolean =>
      findNamed(before.constraints, constraint.name, foldAscii) !== undefined ||
      this.#names.addsConstraint(before.name, constraint.name) ||
      this.#names.isNewDatabase;
    const wasCopied = this.#names.dropsTable(before.name);
    return this.#after.constraints
      .filter((constraint) => wasCopied && constraint.kind !== 'index' && constraint.name && !isKnown(constraint))
      .map(({ name }) => ({ what: `bring back the constraint ${name}`, name }));
  }

  #lostOptions(): Harm[] {
    const [before, after] = this.#texts.map((text) => text.options()) as [string[], string[]];
    const count = (options: string[], option: string): number => options.filter((each) => each === option).length;
    const key = (table: Table): string => quoteNames(table.primaryKey);
    const lost = [...new Set(before)].filter((option) => count(after, option) < count(before, option));
    const parts = this.#names.same(key(this.#before), key(this.#after)) ? lost : [...lost, 'primary key'];
    return parts.map((name) => ({ what: `lose the ${name}`, name }));
  }
}

/** An index made with CREATE INDEX is an object of its own. One made by a UNIQUE clause has a name that SQLite chose. */
function standsInTable({ kind, name }: Constraint): boolean {
  return kind !== 'index' || name.startsWith('sqlite_');
}

function ownName({ kind, name }: Constraint): string {
  return kind === 'index' ? '' : name;
}

function definitionOf(constraint: Constraint): string {
  if (constraint.kind === 'check') {
    return withoutTableNames(constraint.sql);
  }
  const columns = quoteNames(constraint.columns);
  return constraint.kind === 'index' ? `${constraint.unique} ${columns}` : `${columns} ${referencesSql(constraint)}`;
}

/** A check may name its own table before a column, and a rebuild takes that out. */
function withoutTableNames(check: string): string {
  const qualifiers = new Set<number>();
  return replaceTokens(check, true, (token, next) => {
    if (isName(token) && !/^\d/.test(token.text) && isSign(next, '.')) {
      qualifiers.add(token.start).add(next!.start);
    }
    return qualifiers.has(token.start) ? '' : undefined;
  });
}
