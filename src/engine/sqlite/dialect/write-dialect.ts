import { sql } from 'kysely';
import { QueryError } from '../../../errors.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { addDecimals } from '../../../mapping/decimal.js';
import { type Convert, valueCheck } from '../../../mapping/value-check.js';
import { parameter } from '../../dialect/sql-parts.js';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import { storerFor } from '../column-types.js';
import type { StoredColumns } from '../stored-columns.js';

import { callOnValue } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';

const same: Convert = (value) => value;

export function sqliteWriteDialect(stored: StoredColumns, functions: SqlFunctions): WriteDialect {
  const storer: WriteDialect['storer'] = (entity, column) => storerFor(column, stored.affinity(entity, column));
  return {
    maxParameters: 32_766,
    storer,
    add(ref, pick) {
      const { entity, column } = ref;
      const [check, store] = [valueCheck(column, 'store'), storer(entity, column) ?? same];
      const add = (value: unknown, amount: unknown): unknown => {
        try {
          const sum =
            column.type === 'decimal'
              ? addDecimals(value as string, amount as string)
              : (value as number) + (amount as number);
          return store(check(sum));
        } catch (error) {
          if (!(error instanceof BadValue)) {
            throw error;
          }
          throw new QueryError(`cannot increment ${entity.name}.${column.property}: the sum ${error.message}.`);
        }
      };
      return callOnValue(functions, ref, 'add', add, parameter(pick));
    },
    generatesKey: (entity) => stored.isRowid(entity, entity.primaryKey[0]!),
    returningKey: () => sql``,
    // RETURNING promises no order, but rowids count up.
    inInsertOrder: (rows) => rows.sort((a, b) => Number(a[0]) - Number(b[0])),
  };
}
