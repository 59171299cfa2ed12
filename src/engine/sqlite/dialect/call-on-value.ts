import { sql } from 'kysely';
import { decodeFailure } from '../../../mapping/hydrator.js';
import { storedReader } from '../../../mapping/stored-value.js';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import type { SqlFunctions } from './functions.js';

/** Calls a function of the column's value as it is read, so that SQL and results cannot disagree. */
export function callOnValue(
  functions: SqlFunctions,
  ref: ColumnRef,
  name: string,
  apply: (value: unknown, argument: unknown) => unknown,
  argument?: Sql,
): Sql {
  const { entity, column } = ref;
  const read = storedReader(column, () => null);
  const number = functions.define(JSON.stringify([name, entity.table, column.name]), (cell, second) => {
    let value: unknown;
    try {
      value = read(cell);
    } catch (error) {
      throw decodeFailure(error, entity, [column], [cell]);
    }
    return apply(value, second);
  });
  return sql`mirrorm_call(${sql.join([sql.lit(number), ref.sql, ...(argument ? [argument] : [])])})`;
}
