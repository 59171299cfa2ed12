import { isDeepStrictEqual } from 'node:util';
import { sql } from 'kysely';
import type { ColumnMeta, EntityMeta } from '../../../entity/metadata.js';
import { QueryError } from '../../../errors.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { addDecimals } from '../../../mapping/decimal.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { type Convert, valueCheck } from '../../../mapping/value-check.js';
import type { Connection } from '../../connection.js';
import { type ColumnRef, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import { quoteName } from '../../sql-text.js';
import type { Affinity } from '../column-types.js';
import type { StoredColumns } from '../stored-columns.js';
import { callOnValue } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';

/** The text that a column with a numeric affinity turns into a number. */
const NUMBER_TEXT = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

const INSTEAD_OF = /\binstead\s+of\s+(insert|update|delete)\s+o[nf]\b/i;
const INSTEAD_OF_INSERT = /\binstead\s+of\s+insert\s+on\b/i;
const SKIPS_ROW = /\braise\s*\(\s*ignore\s*\)/i;

/** For each type, how its values are stored, and a size below which no sum is rounded or overflows. */
const NATIVE_SUMS: Partial<Record<ColumnMeta['type'], { kind: string; limit: string }>> = {
  integer: { kind: 'integer', limit: '9e15' },
  bigint: { kind: 'integer', limit: '9e18' },
  real: { kind: 'real', limit: '1e308' },
};

const HAS_COUNTERS = { sql: "select 1 from sqlite_schema where name = 'sqlite_sequence'" };
const COUNTER = { sql: 'select seq from sqlite_sequence where name = ? collate nocase', exactIntegers: true };

export function sqliteWriteDialect(stored: StoredColumns, functions: SqlFunctions): WriteDialect {
  const storer: WriteDialect['storer'] = (entity, column) =>
    mismatchStorer(column, stored.affinity(entity, column)) ?? stored.storer(entity, column);
  return {
    maxParameters: 32_766,
    storer,
    timeStep: () => 1,
    add: (ref, amount) => sum(functions, ref, parameter(amount), storer(ref.entity, ref.column)),
    unlessUnchanged: (ref, value) => unlessUnchanged(functions, ref, value),
    keyMatchesOneRow: (entity) => keyMatchesOneRow(stored, entity),
    // A transaction that may write already holds the only write lock.
    lockForUpdate: sql``,
    reportsCascadedRows: false,
    insertTriggers: (entity) => insertTriggers(stored.triggers(entity)),
    // Nobody else writes during the transaction, and rowids count up.
    lastKey: ({ entity, column }) => sql`(select max(${sql.id(column.name)}) from ${sql.id(entity.table)})`,
    writesIndirectly: (entity) => stored.triggers(entity).some((trigger) => INSTEAD_OF.test(trigger)),
    generatesKey: (entity) =>
      stored.isRowid(entity, entity.primaryKey[0]!) || insertTriggers(stored.triggers(entity)) === 'instead',
    overridingKey: sql``,
    returningKey: () => sql``,
    // RETURNING promises no order, but rowids count up.
    inInsertOrder: (rows) => rows.sort((a, b) => Number(a[0]) - Number(b[0])),
    markCounter,
  };
}

/** It goes by the words of each trigger. One taken for more than it is only costs an insert some time. */
function insertTriggers(triggers: readonly string[]): 'instead' | 'after' | undefined {
  const onInsert = triggers.filter((trigger) => /\binsert\s+on\b/i.test(trigger));
  const storesElsewhere = (trigger: string): boolean => SKIPS_ROW.test(trigger) && /\binto\b/i.test(trigger);
  if (onInsert.some((trigger) => INSTEAD_OF_INSERT.test(trigger) || storesElsewhere(trigger))) {
    return 'instead';
  }
  return onInsert.some((trigger) => /\bupdate\b/i.test(trigger)) ? 'after' : undefined;
}

/** For a column whose affinity converts values of the property's type. Only `migrate: 'off'` lets one be used. */
function mismatchStorer({ type }: ColumnMeta, affinity: Affinity): Convert | undefined {
  if (type === 'real' && affinity === 'text') {
    // SQLite's own conversion may keep only 15 digits.
    return String;
  }
  if (type === 'bigint' && affinity === 'real') {
    return (value) => refuseUnless(Number.isSafeInteger(Number(value)), value);
  }
  if (type === 'text' && affinity !== 'text' && affinity !== 'none') {
    return (value) => refuseUnless(!NUMBER_TEXT.test(value as string) || String(Number(value)) === value, value);
  }
  return undefined;
}

function refuseUnless(isExact: boolean, value: unknown): unknown {
  if (!isExact) {
    throw new BadValue('must fit the existing column, which would turn it into another number', 'precision');
  }
  return value;
}

/** Calling JavaScript for each row doubles the time, so SQLite adds the numbers for which its own sum is right. */
function sum(functions: SqlFunctions, ref: ColumnRef, amount: Sql, store: Convert | undefined): Sql {
  const checked = callOnValue(functions, ref, 'add', adder(ref, store), amount);
  const native = NATIVE_SUMS[ref.column.type];
  if (!native || store) {
    return checked;
  }
  const [kind, limit] = [sql.raw(native.kind), sql.raw(native.limit)];
  const isSmall = sql`abs(cast(${ref.sql} as real)) < ${limit} - abs(cast(${amount} as real))`;
  return sql`case when typeof(${ref.sql}) = '${kind}' and ${isSmall} then ${ref.sql} + cast(${amount} as ${kind}) else ${checked} end`;
}

/** SQLite's own `+` would round a decimal, and turn an integer that overflows into a float. */
function adder(
  { entity, column }: ColumnRef,
  store: Convert | undefined,
): (value: unknown, amount: unknown) => unknown {
  const check = valueCheck(column, 'store');
  return (value, amount) => {
    try {
      const sum =
        column.type === 'decimal'
          ? addDecimals(value as string, amount as string)
          : (value as number) + (amount as number);
      return store ? store(check(sum)) : check(sum);
    } catch (error) {
      if (!(error instanceof BadValue)) {
        throw error;
      }
      throw new QueryError(`cannot increment ${entity.name}.${column.property}: the sum ${error.message}.`);
    }
  };
}

/** Other programs may have stored a finer time, or any value in another spelling. Plain numbers have only one. */
function unlessUnchanged(functions: SqlFunctions, { entity, column, sql: name }: ColumnRef, value: Sql): Sql {
  if (['integer', 'bigint', 'real'].includes(column.type)) {
    return value;
  }
  const read = storedReader(column, () => null);
  const number = functions.define(JSON.stringify(['same', entity.table, column.name]), (cell, given) => {
    try {
      return Number(cell === given || isDeepStrictEqual(read(cell), read(given)));
    } catch (error) {
      if (!(error instanceof BadValue)) {
        throw error;
      }
      return 0;
    }
  });
  // Most values are stored just as they are written, which SQLite can tell without a call to JavaScript.
  const isSame = sql`${name} = ${value} collate binary or mirrorm_call(${sql.lit(number)}, ${name}, ${value})`;
  return sql`case when ${isSame} then ${name} else ${value} end`;
}

/** A column that holds other spellings is compared by the value read, in which two stored keys may agree. */
function keyMatchesOneRow(stored: StoredColumns, entity: EntityMeta): boolean {
  return (
    stored.hasUniqueKey(entity) &&
    entity.primaryKey.every((column) => stored.comparesAsStored(entity, column, 'equality'))
  );
}

async function markCounter(
  connection: Connection,
  { table, primaryKey }: EntityMeta,
): Promise<(connection: Connection) => unknown> {
  const counters = await connection.read(HAS_COUNTERS, [], Number);
  if (counters.length === 0) {
    return () => undefined;
  }
  const [before = 0n] = await connection.read(COUNTER, [table], (last) => last);
  const highest = `select coalesce(max(${quoteName(primaryKey[0]!.name)}), 0) from ${quoteName(table)}`;
  const takeBack = `update sqlite_sequence set seq = min(seq, max(?, (${highest}))) where name = ? collate nocase`;
  return (later) => later.write({ sql: takeBack }, [before, table]);
}
