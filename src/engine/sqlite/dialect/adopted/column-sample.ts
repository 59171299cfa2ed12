import { quoteName } from '../../../sql-text.js';

/** Gives the first value of each row, or `undefined` if the query failed. */
export type Read = (sql: string, ...parameters: unknown[]) => unknown[] | undefined;

export interface ColumnPlace {
  table: string;
  name: string;
}

const SAMPLED_ROWS = 1000;
const DEFAULT = 'select dflt_value from pragma_table_xinfo(?) where name = ? collate nocase';

/** The values of the first rows, without NULL. */
export function sample(read: Read, { table, name }: ColumnPlace): unknown[] {
  const firstRows = `select ${quoteName(name)} as c from ${quoteName(table)} limit ${SAMPLED_ROWS}`;
  return read(`select c from (${firstRows}) where c is not null`) ?? [];
}

/** What the column's default gives at this moment, as a list of at most one value. */
export function defaultValue(read: Read, { table, name }: ColumnPlace): unknown[] {
  const [expression] = read(DEFAULT, table, name) ?? [];
  return expression ? (read(`select c from (select ${expression} as c) where c is not null`) ?? []) : [];
}
