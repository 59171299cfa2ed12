import { decimalSortKey } from '../../../mapping/decimal.js';
import type { Convert } from '../../../mapping/value-check.js';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import { storerFor } from '../column-types.js';
import type { Purpose, StoredColumns } from '../stored-columns.js';
import { callOnValue, defineOnValue, numberedCall } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';
import { sortedJson } from './json.js';
import { decimalSortKeySql } from './spelling/decimal-sql.js';
import type { Shortcut } from './spelling/shortcut.js';
import type { Spelling } from './spelling/spelling.js';
import { uuidLookupSql } from './spelling/uuid-lookup.js';

export const same: Convert = (value) => value;

type Way = Omit<Shortcut, 'entity' | 'column'>;

const AS_STORED: Way = { direct: (column) => column, isWorthScan: true };
const AS_NUMBER: Way = { direct: decimalSortKeySql, isWorthScan: false };

/** A column in a form that SQLite compares rightly, and the function that puts a canonical value in the same form. */
export interface Key {
  sql: Sql;
  spell: Convert;
  /** Where several keys read as one value, `spell` gives the lowest and this the highest. */
  spellHighest?: Convert;
}

/** Makes the key of a column, with a shortcut that lets an index serve it while the stored values allow. */
export class Keys {
  constructor(
    readonly stored: StoredColumns,
    readonly functions: SqlFunctions,
  ) {}

  of(ref: ColumnRef, purpose: Purpose): Key {
    const { entity, column } = ref;
    if (ref.isExpression) {
      return { sql: ref.sql, spell: keySpeller(ref) };
    }
    if (column.type === 'json') {
      // A json column is read as a value, while the canonical form of an operand is its text.
      return { sql: callOnValue(this.functions, ref, 'key', sortedJson), spell: keySpeller(ref) };
    }
    if (column.type === 'decimal') {
      return this.#ofDecimal(ref, purpose);
    }
    const spell = keySpeller(ref);
    if (this.stored.alwaysComparesAsStored(entity, column, purpose)) {
      return { sql: ref.sql, spell };
    }
    const isWorthScan = this.stored.canBeCleared(entity, column, purpose);
    return this.#withShortcut(ref, `${purpose} key`, spell, { ...AS_STORED, isWorthScan });
  }

  /** The key of a column that is tested against given values, with `= ?` or a list. */
  forLookup(ref: ColumnRef): Key {
    const { entity, column } = ref;
    if (column.type !== 'uuid' || ref.isExpression || !this.stored.leadsIndex(entity, column, 'BINARY')) {
      return this.of(ref, 'equality');
    }
    const lookUp: Shortcut['lookUp'] = (c, values) => uuidLookupSql(entity.table, column.name, c, values);
    return this.#withShortcut(ref, 'lookup', same, { ...AS_STORED, isWorthScan: false, lookUp });
  }

  /** A key that is the stored value itself, while that has the given spelling. */
  spelled(ref: ColumnRef, spelling: Spelling, spell: Convert): Key {
    return this.#withShortcut(ref, JSON.stringify(spelling), spell, { ...AS_STORED, spelling });
  }

  /** Text with a fixed scale has one spelling for each number, so it can be compared for equality as it is. */
  #ofDecimal(ref: ColumnRef, purpose: Purpose): Key {
    const { entity, column } = ref;
    const spell = keySpeller(ref);
    if (this.stored.affinity(entity, column) !== 'text') {
      return { sql: callOnValue(this.functions, ref, 'key', spell), spell };
    }
    if (purpose === 'equality' && column.scale !== undefined) {
      return this.#withShortcut(ref, 'padded', this.stored.storer(entity, column)!, AS_STORED);
    }
    return this.#withShortcut(ref, 'key', spell, AS_NUMBER);
  }

  #withShortcut(ref: ColumnRef, name: string, spell: Convert, shortcut: Way): Key {
    const number = defineOnValue(this.functions, ref, name, spell);
    this.stored.shortcuts.set(number, { entity: ref.entity, column: ref.column, ...shortcut });
    return { sql: numberedCall('mirrorm_key', number, ref.sql), spell };
  }
}

function keySpeller({ column }: ColumnRef): Convert {
  if (column.type === 'json') {
    return (text) => sortedJson(JSON.parse(text as string));
  }
  return column.type === 'decimal' ? (decimalSortKey as Convert) : (storerFor(column, 'none') ?? same);
}
