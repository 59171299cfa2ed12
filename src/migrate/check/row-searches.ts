import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { type Change, type ChangeOf, changesOf } from '../../engine/schema/change.js';
import { describeOffenders, SAMPLE_SIZE } from '../../engine/schema/offenders.js';
import { type ForeignKey, type Index, tableSql } from '../../engine/schema/tables.js';
import { quoteName, quoteNames } from '../../engine/sql-text.js';
import type { Diff } from '../plan/diff.js';
import { anyPresent } from '../plan/diff-columns.js';
import { newColumnName, pairOf, type TablePair } from '../plan/table-pair.js';

/** The rows that a change cannot live with: a FROM clause with its WHERE, and what to say of them. */
export interface Search {
  pair: TablePair;
  rows: string;
  fault: string;
  remedy: string;
}

const CORRECT = 'Correct those rows, or keep the entity as it was';

/** The search for a change that existing rows can stand in the way of. */
export function searchFor(change: Change, diff: Pick<Diff, 'pairs' | 'changes'>, catalog: Catalog): Search | undefined {
  const pair = pairOf(diff.pairs, change.table);
  return pair?.live && new Searches(pair, diff, catalog).for(change);
}

/** Such as `2 of 9 rows hold NULL (id 3, 4)`, or `undefined` if the search finds none. */
export async function runSearch(
  connection: Connection,
  { pair, rows: source, fault }: Search,
): Promise<string | undefined> {
  const keyNames = pair.wanted.primaryKey;
  const keys = quoteNames(keyNames);
  const { rows } = await connection.raw(
    `select count(*) over (), ${keys} from ${source} order by ${keys} limit ${SAMPLE_SIZE}`,
  );
  if (rows.length === 0) {
    return undefined;
  }
  const total = Number((await connection.raw(`select count(*) from ${tableSql(pair.live!)}`)).rows[0]![0]);
  return describeOffenders(
    { count: Number(rows[0]![0]), total, keyNames, keys: rows.map((row) => row.slice(1)) },
    fault,
  );
}

class Searches {
  constructor(
    private readonly pair: TablePair,
    private readonly diff: Pick<Diff, 'pairs' | 'changes'>,
    private readonly catalog: Catalog,
  ) {}

  for(change: Change): Search | undefined {
    if (change.kind === 'setNullable' && !change.nullable) {
      const remedy = 'Fill them in, or keep the column nullable';
      return this.#search(this.#where(`${quoteName(change.column)} is null`), 'hold NULL', remedy);
    }
    if (change.kind === 'addColumn') {
      return this.#withoutValue(change);
    }
    if (change.kind !== 'addConstraint') {
      return undefined;
    }
    const { constraint } = change;
    switch (constraint.kind) {
      case 'check':
        return this.#search(this.#where(`not (${constraint.sql})`), `fail ${constraint.sql}`, CORRECT);
      case 'index':
        return constraint.unique ? this.#duplicates(constraint) : undefined;
      case 'foreignKey':
        return this.#orphans(constraint);
    }
  }

  #withoutValue({ column }: ChangeOf<'addColumn'>): Search | undefined {
    const { nullable, default: value, within } = this.pair.wanted.columns.find(({ name }) => name === column.name)!;
    const isFilled = within
      ? within.default !== undefined
      : nullable || value !== undefined || column.formula !== undefined;
    if (isFilled) {
      return undefined;
    }
    const remedy = "Give it a default that is a value or 'now', or make it nullable until they are filled in";
    return this.#search(
      this.#where(within ? anyPresent(within.columns) : '1 = 1'),
      'would have no value for it',
      remedy,
    );
  }

  #duplicates({ parts, where }: Index): Search {
    const values = parts.map(({ sql }) => `(${sql})`);
    const conditions = [...values.map((value) => `${value} is not null`), ...(where ? [`(${where})`] : [])];
    const counted = `select ${quoteNames(this.pair.wanted.primaryKey)}, count(*) over (partition by ${values.join(', ')}) as mirrorm_count
      from ${this.#where(conditions.join(' and '))}`;
    return this.#search(`(${counted}) as counted where mirrorm_count > 1`, 'share their value with another', CORRECT);
  }

  #orphans({ columns, table, references }: ForeignKey): Search {
    const own = quoteName(this.pair.wanted.name);
    const conditions = columns.map((name) => `${quoteName(name)} is not null`);
    const parent = pairOf(this.diff.pairs, table)!;
    if (parent.live) {
      const joined = columns.map(
        (name, at) => `mirrorm_parent.${quoteName(references[at]!)} = ${own}.${quoteName(name)}`,
      );
      conditions.push(
        `not exists (select 1 from ${this.#asItWillBe(parent)} as mirrorm_parent where ${joined.join(' and ')})`,
      );
    }
    return this.#search(this.#where(conditions.join(' and ')), `point at no row of ${table}`, CORRECT);
  }

  #search(rows: string, fault: string, remedy: string): Search {
    return { pair: this.pair, rows, fault, remedy };
  }

  #where(condition: string): string {
    return `${this.#asItWillBe(this.pair)} as ${quoteName(this.pair.wanted.name)} where ${condition}`;
  }

  /** A subquery for a live table after the changes: renamed, converted and with its new columns. */
  #asItWillBe(pair: TablePair): string {
    const own = this.diff.changes.filter(({ table }) => table === pair.wanted.name);
    const existing = pair.live!.columns.map((column) => {
      const name = newColumnName(pair, column.name, this.catalog);
      const change = changesOf(own, 'convertColumn').find((each) => each.column === name);
      const value = change
        ? this.catalog.converted(quoteName(column.name), change.from, change.to)
        : quoteName(column.name);
      return `${value} as ${quoteName(name)}`;
    });
    const added = changesOf(own, 'addColumn').map(
      ({ column }) =>
        `cast(${column.default ?? 'null'} as ${column.labels ? 'text' : column.type}) as ${quoteName(column.name)}`,
    );
    return `(select ${[...existing, ...added].join(', ')} from ${tableSql(pair.live!)})`;
  }
}
