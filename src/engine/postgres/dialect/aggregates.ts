import { sql } from 'kysely';
import { type Aggregation, AVERAGE_DIGITS } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { TimeUnit } from '../../dialect/time-buckets.js';
import { equalityKey, sortKey } from './keys.js';

/** Division keeps as many digits as its dividend has. These are added, so that only `round` decides the last one. */
const SPARE_DIGITS = 20;

export function aggregate(aggregation: Aggregation, ref: ColumnRef): { value: Sql; sortKey: Sql } {
  const sum = sql`sum(${ref.sql})`;
  switch (aggregation) {
    case 'groupBy': {
      const value = equalityKey(ref);
      return { value, sortKey: sortKey({ ...ref, sql: value }) };
    }
    case 'sum':
      return { value: sum, sortKey: sql`coalesce(${sum}, 0)` };
    case 'avg':
      return { value: sum, sortKey: average(ref, sum) };
    default: {
      const value = sql`${sql.raw(aggregation)}(${sortKey(ref)})`;
      return { value, sortKey: value };
    }
  }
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
