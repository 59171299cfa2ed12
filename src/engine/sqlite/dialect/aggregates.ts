import { sql } from 'kysely';
import { decimalSortKey, divideDecimal } from '../../../mapping/decimal.js';
import { type Aggregation, AVERAGE_DIGITS, type SelectOfRows } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { bucketOf, type TimeUnit } from '../../dialect/time-buckets.js';
import { adoptedKey } from './adopted/adopted-keys.js';
import { isStoredAsNumber, numberSum, storedNumber } from './adopted/number-decimals.js';
import { callOnValue, defineOnValue, numberedCall } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';
import { type Keys, same } from './keys.js';
import { decimalSumSql } from './spelling/decimal-sql.js';

interface Aggregate {
  value: Sql;
  sortKey: Sql;
}

export function aggregate(keys: Keys, aggregation: Aggregation, ref: ColumnRef): Aggregate {
  if (aggregation === 'groupBy') {
    return { value: ref.sql, sortKey: keys.of(ref, 'order').sql };
  }
  if (aggregation === 'min' || aggregation === 'max') {
    return extreme(keys, aggregation, ref);
  }
  if (ref.column.type === 'decimal' || ref.column.type === 'bigint') {
    return exactSum(keys, aggregation, ref);
  }
  const sum = sql`sum(${keys.of(ref, 'order').sql})`;
  const sortKey = aggregation === 'sum' ? sql`coalesce(${sum}, 0)` : sql`(cast(${sum} as real) / count(${ref.sql}))`;
  return { value: sum, sortKey };
}

function extreme(keys: Keys, aggregation: 'min' | 'max', ref: ColumnRef): Aggregate {
  const key = keys.of(ref, 'order').sql;
  const sortKey = sql`${sql.raw(aggregation)}(${key})`;
  const adopted = isStoredAsNumber(keys, ref) ? storedNumber(keys, ref) : adoptedKey(keys, ref)?.sql;
  if (adopted) {
    return { value: sql`${sql.raw(aggregation)}(${adopted})`, sortKey };
  }
  if (ref.column.type !== 'decimal') {
    return { value: sortKey, sortKey };
  }
  if (ref.column.scale !== undefined) {
    return { value: sql`mirrorm_decimal_of_key(${sortKey})`, sortKey };
  }
  // Without a scale, the key does not tell '1.5' from '1.50'. So the digits travel behind it and are cut off again.
  const keyed = sql`${sql.raw(aggregation)}(${key} || ' ' || ${callOnValue(keys.functions, ref, 'exact', same)})`;
  return { value: sql`substr(${keyed}, instr(${keyed}, ' ') + 1)`, sortKey };
}

/** SQLite takes an extreme from an index only where it is the sole aggregate of its SELECT. */
export function extremeByIndex(keys: Keys, aggregation: 'min' | 'max', ref: ColumnRef, select: SelectOfRows): Sql {
  const { value, sortKey } = extreme(keys, aggregation, ref);
  const { type, scale } = ref.column;
  const carriesDigits =
    type === 'decimal' && scale === undefined && keys.stored.affinity(ref.entity, ref.column) === 'text';
  return select(value, carriesDigits ? [sql`${keys.of(ref, 'order').sql} = ${select(sortKey, [])}`] : []);
}

/** SQLite's own sum would round decimals, and fail on bigints past 64 bits. */
function exactSum(keys: Keys, aggregation: 'sum' | 'avg', ref: ColumnRef): Aggregate {
  const { functions, stored } = keys;
  const { entity, column } = ref;
  const number = defineOnValue(functions, ref, 'addend', same);
  if (column.scale !== undefined && stored.affinity(entity, column) === 'text') {
    stored.shortcuts.set(number, { entity, column, direct: decimalSumSql, isWorthScan: false });
  }
  const quickSum = isStoredAsNumber(keys, ref) ? numberSum(keys, ref) : undefined;
  const sum = quickSum ?? numberedCall('mirrorm_sum', number, ref.sql);
  if (aggregation === 'sum') {
    return { value: sum, sortKey: sql`mirrorm_decimal_key(coalesce(${sum}, 0))` };
  }
  const total: ColumnRef = { ...ref, column: { ...ref.column, type: 'decimal' }, sql: sum };
  return { value: sum, sortKey: callOnValue(functions, total, 'average', averageKey, sql`count(${ref.sql})`) };
}

function averageKey(sum: unknown, count: unknown): string {
  return decimalSortKey(divideDecimal(sum as string, Number(count), AVERAGE_DIGITS));
}

/** SQLite knows no time zones. */
export function timeBucket(
  functions: SqlFunctions,
  ref: ColumnRef,
  unit: TimeUnit,
  timeZone: ParameterSource<string>,
): Sql {
  const bucket = (value: unknown, zone: unknown): number =>
    bucketOf(new Date(value as Date | string).getTime(), unit, zone as string);
  return callOnValue(functions, ref, `${unit} bucket`, bucket, parameter(timeZone));
}
