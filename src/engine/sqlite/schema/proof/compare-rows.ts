import type { Connection } from '../../../connection.js';
import { describeOffenders, SAMPLE_SIZE } from '../../../schema/offenders.js';
import { quoteName } from '../../../sql-text.js';
import type { SqliteConnection } from '../../connection.js';
import { identicalSql, registerSameValue, sameValueSql, type Types } from './same-value.js';

/** A column of the table after a statement, and SQL for what it is to hold, in terms of the rows before. */
export interface ComparedColumn {
  name: string;
  before: string;
  conversion?: Types | undefined;
}

export interface RowComparison {
  /** What follows FROM in a query of the rows before. */
  before: string;
  after: string;
  /** What finds a row again. */
  key: readonly ComparedColumn[];
  columns: readonly ComparedColumn[];
}

export interface Difference {
  column: ComparedColumn;
  /** Such as `2 of 9 rows would differ (id 3, 4)`. */
  rows: string;
}

/** Looks each row up by its key and compares what is stored, in one pass and in constant memory. */
export async function findDifference(
  connection: Connection,
  comparison: RowComparison,
): Promise<Difference | undefined> {
  const { before, after, key, columns } = comparison;
  if (columns.some(({ conversion }) => conversion)) {
    registerSameValue((connection as SqliteConnection).handle);
  }
  const keyValues = key.map((_, position) => `was.k${position}`);
  const selected = [
    ...key.map((column, position) => `${column.before} as k${position}`),
    ...columns.map((column, position) => `${column.before} as v${position}`),
  ];
  const joined = key.map(({ name }, position) => `now.${quoteName(name)} is ${keyValues[position]}`);
  const tests = columns.map(({ name, conversion }, position) => {
    const [was, now] = [`was.v${position}`, `now.${quoteName(name)}`];
    return `when not ${conversion ? sameValueSql(was, now, conversion) : identicalSql(was, now)} then ${position}`;
  });
  const differing = `select case ${tests.join(' ')} end as place, ${keyValues.join(', ')}
    from (select ${selected.join(', ')} from ${before}) as was left join main.${quoteName(after)} as now on ${joined.join(' and ')}`;
  const { rows } = await connection.raw(
    `select count(*) over (), * from (${differing}) where place is not null limit ${SAMPLE_SIZE}`,
  );
  if (rows.length === 0) {
    return undefined;
  }
  const [count, place] = rows[0] as [number, number];
  const total = (await connection.raw(`select count(*) from ${before}`)).rows[0]![0] as number;
  const offenders = { count, total, keyNames: key.map(({ name }) => name), keys: rows.map((row) => row.slice(2)) };
  return { column: columns[place]!, rows: describeOffenders(offenders, 'would differ') };
}
