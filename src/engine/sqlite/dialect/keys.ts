import { decimalSortKey } from '../../../mapping/decimal.js';
import type { Convert } from '../../../mapping/value-check.js';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import { storerFor } from '../column-types.js';
import type { StoredColumns } from '../stored-columns.js';
import { callOnValue } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';
import { sortedJson } from './json.js';

export const same: Convert = (value) => value;

/** A column in a form that SQLite compares rightly, and the function that puts a canonical value in the same form. */
export interface Key {
  sql: Sql;
  spell: Convert;
}

/** Makes the key of a column. That is the column itself where its stored values allow, so that an index can serve. */
export class Keys {
  constructor(
    private readonly stored: StoredColumns,
    readonly functions: SqlFunctions,
  ) {}

  of(ref: ColumnRef, purpose: 'equality' | 'order'): Key {
    const { entity, column } = ref;
    if (ref.isExpression) {
      return { sql: ref.sql, spell: keySpeller(ref) };
    }
    if (this.stored.comparesAsStored(entity, column, purpose)) {
      return { sql: ref.sql, spell: this.stored.speller(entity, column) ?? same };
    }
    const spell = keySpeller(ref);
    // A json column is read as a value, while the canonical form of an operand is its text.
    return { sql: callOnValue(this.functions, ref, 'key', column.type === 'json' ? sortedJson : spell), spell };
  }
}

function keySpeller({ column }: ColumnRef): Convert {
  if (column.type === 'json') {
    return (text) => sortedJson(JSON.parse(text as string));
  }
  return column.type === 'decimal' ? (decimalSortKey as Convert) : (storerFor(column, 'none') ?? same);
}
