import { sql } from 'kysely';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import { quoteName } from '../../sql-text.js';
import { storer, typed } from './parameters.js';

const RESERVE_KEY = {
  sql: `select setval(counter, $3::bigint) from (select pg_get_serial_sequence($1, $2)::regclass as counter) found
    where $3::bigint > coalesce(pg_sequence_last_value(counter), 0)`,
};

export function postgresWriteDialect(qualified: (table: string) => string[]): WriteDialect {
  return {
    maxParameters: 65_535,
    storer: (_entity, column) => storer(column),
    add({ column, sql: name }, pick) {
      const sum = sql`${name} + ${typed(column, pick)}`;
      // Ten bits up, a bigint overflows just where a JavaScript number stops being exact.
      return column.type === 'integer' ? sql`(${sum}) * 1024 / 1024` : sum;
    },
    generatesKey: () => true,
    returningKey: (key) => sql` returning ${sql.id(key.name)}`,
    inInsertOrder: (rows) => rows,
    reserveKey: (connection, { table, primaryKey }, key) =>
      connection.write(RESERVE_KEY, [qualified(table).map(quoteName).join('.'), primaryKey[0]!.name, key]),
  };
}
