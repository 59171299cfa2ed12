import { sql } from 'kysely';
import { AVERAGE_DIGITS } from '../../../engine/dialect/dialect.js';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import { bucketStart } from '../../../engine/dialect/time-buckets.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { decoder } from '../../../mapping/column-codec.js';
import { divideDecimal } from '../../../mapping/decimal.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { fromSlot } from '../../call.js';
import { ROOT } from '../../filter/filter-sql.js';
import type { Model } from '../../model.js';
import type { Output } from './outputs.js';
import type { Bucket } from './truncate.js';

/** The SQL for one output. */
export interface OutputSql {
  /** What to select. An average takes two values, its sum and its count. */
  values: Sql[];
  sortKey: Sql;
  groupKey?: Sql;
}

/** `firstCell` is the position of its first value among all that are selected. */
export function outputSql(model: Model, output: Output, firstCell: number): OutputSql {
  const { dialect } = model;
  if (output.kind === 'count') {
    return { values: [sql`count(*)`], sortKey: sql`count(*)` };
  }
  const ref = model.ref(output.column, ROOT);
  if (output.kind === 'countDistinct') {
    const value = sql`count(distinct ${dialect.groupKey(ref)})`;
    return { values: [value], sortKey: value };
  }
  if (output.kind === 'bucket') {
    // Written twice, the expression would have two parameters, and PostgreSQL would not take it for the same.
    const position = sql.lit(firstCell + 1);
    const value = dialect.timeBucket(ref, output.bucket.unit, fromSlot(output.zoneSlot));
    return { values: [value], sortKey: position, groupKey: position };
  }
  const { value, sortKey } = dialect.aggregate(output.kind, ref);
  if (output.kind === 'groupBy') {
    return { values: [value], sortKey, groupKey: dialect.groupKey(ref) };
  }
  return { values: output.kind === 'avg' ? [value, sql`count(${ref.sql})`] : [value], sortKey };
}

/** From the cells of an output to its value in a result. */
export type OutputReader = (cell: unknown, nextCell: unknown) => unknown;

export function outputReader(output: Output): OutputReader {
  switch (output.kind) {
    case 'count':
    case 'countDistinct':
      return Number;
    case 'bucket':
      return bucketReader(output.column, output.bucket);
    case 'sum':
      return sumReader(output.column);
    case 'avg':
      return averageReader(output.column);
    default:
      return decoder(output.column, true);
  }
}

export function isExact({ type }: ColumnMeta): boolean {
  return type === 'bigint' || type === 'decimal';
}

function bucketReader({ type }: ColumnMeta, { unit, timeZone }: Bucket): OutputReader {
  const readNumber = storedReader({ type: 'integer' }, () => null);
  return (cell) => {
    if (cell === null) {
      return null;
    }
    const start = bucketStart(readNumber(cell) as number, unit, timeZone);
    return type === 'date' ? start.toISOString().slice(0, 10) : start;
  };
}

function sumReader(column: ColumnMeta): OutputReader {
  const read = storedReader(column, () => null);
  return (sum) => read(sum ?? 0);
}

/** Averages are divided here, so that both engines give the same digits. */
function averageReader(column: ColumnMeta): OutputReader {
  if (!isExact(column)) {
    return (sum, count) => (sum === null ? null : Number(sum) / Number(count));
  }
  const read = storedReader({ type: 'decimal', scale: column.scale }, () => null);
  return (sum, count) => (sum === null ? null : divideDecimal(read(sum) as string, Number(count), AVERAGE_DIGITS));
}
