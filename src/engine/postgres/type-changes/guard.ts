import { quoteName } from '../../sql-text.js';
import { typeOf } from '../column-types.js';

/** A column that a statement names, with the type that this process takes it to have. */
export interface GuardedColumn {
  /** The table as SQL names it. */
  readonly table: string;
  readonly name: string;
  readonly declared: string;
  /** Whether its length, scale or precision must be unchanged too. */
  readonly withLimit: boolean;
}

/**
 * A guard is a query that the server can analyse only while the columns still have their types. It is never run, so
 * only the types of its conditions matter, and not their truth. Columns of types that mirrorm does not know have none.
 */
export function guardSql(columns: readonly GuardedColumn[]): string | undefined {
  const known = columns.filter(({ declared }) => typeOf(declared));
  if (known.length === 0) {
    return undefined;
  }
  const tables = [...new Set(known.map(({ table }) => table))];
  const conditions = known.map((column) =>
    condition(`t${tables.indexOf(column.table)}.${quoteName(column.name)}`, column),
  );
  return `select from ${tables.map((table, at) => `${table} t${at}`).join(', ')} where ${conditions.join(' and ')}`;
}

function condition(column: string, { declared, withLimit }: GuardedColumn): string {
  const { type, items } = typeOf(declared)!;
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
