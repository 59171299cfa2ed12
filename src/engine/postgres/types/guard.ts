import { quoteName } from '../../sql-text.js';
import { typeOf } from './column-types.js';

/** A table that a statement names, as this process takes it to be. */
export interface GuardedTable {
  /** As SQL names it. */
  readonly name: string;
  /** All its columns, in their order. */
  readonly columnNames: readonly string[];
  /** Those that the statement names. There is at least one. */
  readonly columns: readonly GuardedColumn[];
}

export interface GuardedColumn {
  readonly name: string;
  readonly declared: string;
  /** Whether its length, scale or precision must be unchanged too. */
  readonly withLimit: boolean;
}

/**
 * A guard is a query that the server can analyse only while the names stand for the same tables and columns, and the
 * columns still have their types. It is never run, so only the types of its conditions matter, and not their truth.
 * It has a parameter for each table, which is to be declared with the type of that table's rows.
 */
export function guardSql(tables: readonly GuardedTable[]): string | undefined {
  if (tables.length === 0) {
    return undefined;
  }
  const sources = tables.map((table, at) => `${table.name} ${aliasAt(at)} (${leadingNames(table)})`);
  const conditions = tables.flatMap(({ columns }, at) => [
    `coalesce(${aliasAt(at)}.*, $${at + 1}) is null`,
    ...columns.map((column) => condition(`${aliasAt(at)}.${quoteName(column.name)}`, column)),
  ]);
  return `select from ${sources.join(', ')} where ${conditions.join(' and ')}`;
}

function aliasAt(position: number): string {
  return `t${position}`;
}

/** Names the columns by their position. A later column that has taken one of the names then makes it ambiguous. */
function leadingNames({ columnNames, columns }: GuardedTable): string {
  const last = Math.max(...columns.map(({ name }) => columnNames.indexOf(name)));
  return columnNames
    .slice(0, last + 1)
    .map(quoteName)
    .join(', ');
}

function condition(column: string, { declared, withLimit }: GuardedColumn): string {
  const known = typeOf(declared);
  if (!known) {
    return `${column} is null`;
  }
  const { type, items } = known;
  if (items) {
    return `coalesce(${column}, null) = null::${declared}`;
  }
  if (withLimit && type === 'text') {
    return sameTypeAndLimit(`${column} collate "C"`, `null::${declared} collate "C"`);
  }
  if (withLimit) {
    return sameTypeAndLimit(column, `null::${declared}`);
  }
  // These three let harmless changes pass: to another kind of text, of whole number, or of exact number.
  switch (type) {
    case 'text':
      return `coalesce(${column}, null::text) is null`;
    case 'integer':
      return `${column} & null::bigint is null`;
    case 'decimal':
      return `scale(${column}) is null`;
    default:
      // Arrays compare only with arrays of the very same type. `coalesce` turns a domain into its base type.
      return `array[coalesce(${column}, null)] = null::${declared}[]`;
  }
}

/** The two halves of a recursive query must agree in their limits as well as in their types. */
function sameTypeAndLimit(a: string, b: string): string {
  return `exists (with recursive pair (a, b) as (select ${a}, ${b} union all select ${b}, ${a} from pair) select from pair)`;
}
