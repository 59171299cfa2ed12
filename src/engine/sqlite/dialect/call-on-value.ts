import { sql } from 'kysely';
import { decodeFailure } from '../../../mapping/rows/hydrator.js';
import { storedReader } from '../../../mapping/stored-value.js';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import type { SqlFunctions } from './functions.js';

type Apply = (value: unknown, argument: unknown) => unknown;

/** Calls a function of the column's value as it is read, so that SQL and results cannot disagree. */
export function callOnValue(functions: SqlFunctions, ref: ColumnRef, name: string, apply: Apply, argument?: Sql): Sql {
  const number = defineOnValue(functions, ref, name, apply);
  return numberedCall('mirrorm_call', number, ref.sql, ...(argument ? [argument] : []));
}

/** Gives the number under which SQL calls the function. */
export function defineOnValue(functions: SqlFunctions, ref: ColumnRef, name: string, apply: Apply): number {
  const { entity, column } = ref;
  const read = storedReader(column, () => null);
  return functions.define(JSON.stringify([name, entity.table, column.name]), (cell, second) => {
    let value: unknown;
    try {
      value = read(cell);
    } catch (error) {
      throw decodeFailure(error, entity, [column], [cell]);
    }
    return apply(value, second);
  });
}

export function numberedCall(name: string, number: number, ...given: Sql[]): Sql {
  return sql`${sql.raw(name)}(${sql.join([sql.lit(number), ...given])})`;
}
