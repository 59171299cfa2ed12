import { sql } from 'kysely';
import { type Aggregation, AVERAGE_DIGITS } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { TimeUnit } from '../../dialect/time-buckets.js';
import { equalityKey, hasNativeOrder, sortKey, type TypedRef } from './keys.js';

/** Division keeps as many digits as its dividend has. These are added, so that only `round` decides the last one. */
const SPARE_DIGITS = 20;

const TYPES_WITH_EXTREMES = /^(interval|time|money|inet)\b/;

export function aggregate(aggregation: Aggregation, ref: TypedRef): { value: Sql; sortKey: Sql } {
  const sum = sql`sum(${ref.sql})`;
  switch (aggregation) {
    case 'groupBy': {
      const key = equalityKey(ref);
      return { value: asRead(ref, key), sortKey: sortKey({ ...ref, sql: key }) };
    }
    case 'sum':
      return { value: sum, sortKey: sql`coalesce(${sum}, 0)` };
    case 'avg':
      return { value: sum, sortKey: average(ref, sum) };
    default: {
      const key = extreme(aggregation, ref);
      return { value: asRead(ref, key), sortKey: key };
    }
  }
}

/** Some types, such as `inet` and `character`, are printed in one way and cast to text in another. Rows get the cast. */
function asRead({ column }: ColumnRef, value: Sql): Sql {
  return column.type === 'text' ? sql`${value}::text` : value;
}

/** Many types have an order but no `min` and `max`. Their first or last value is found by sorting. */
function extreme(aggregation: 'min' | 'max', ref: TypedRef): Sql {
  if (!hasNativeOrder(ref) || ref.stored!.isEnum || TYPES_WITH_EXTREMES.test(ref.stored!.type)) {
    return sql`${sql.raw(aggregation)}(${sortKey(ref)})`;
  }
  return sql`(percentile_disc(${sql.lit(aggregation === 'min' ? 0 : 1)}) within group (order by ${sortKey(ref)}))`;
}

/** The average with the very digits that the caller is given. */
function average({ column, sql: name }: ColumnRef, sum: Sql): Sql {
  const count = sql`count(${name})`;
  if (column.type !== 'decimal' && column.type !== 'bigint') {
    return sql`(${sum}::float8 / ${count})`;
  }
  const digits = sql`greatest(scale(${sum}), ${sql.lit(column.scale ?? 0)}) + ${sql.lit(AVERAGE_DIGITS)}`;
  return sql`round(round(${sum}, ${digits} + ${sql.lit(SPARE_DIGITS)}) / ${count}, ${digits})`;
}

/** It starts from the epoch, which is the same with or without a zone on the column, and in any session's TimeZone. */
export function timeBucket(ref: ColumnRef, unit: TimeUnit, timeZone: ParameterSource<string>): Sql {
  const seconds = sql`floor(extract(epoch from ${ref.sql}))::float8`;
  const wallTime = sql`(to_timestamp(${seconds}) at time zone ${parameter(timeZone)}::text)`;
  if (unit === 'hour') {
    return sql`${seconds} - date_part('epoch', ${wallTime}::time)::integer % 3600`;
  }
  return sql`date_part('epoch', date_trunc(${sql.lit(unit)}, ${wallTime}))`;
}
