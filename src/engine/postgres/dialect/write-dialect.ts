import { sql } from 'kysely';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import { StoredColumns } from '../stored-columns.js';
import { storer, typed } from './parameters.js';

const RESERVE_KEY = {
  sql: `select setval(counter, $3::bigint) from (select pg_get_serial_sequence($1, $2)::regclass as counter) found
    where $3::bigint > coalesce(pg_sequence_last_value(counter), 0)`,
};

export function postgresWriteDialect(tables: StoredColumns | ((table: string) => string[])): WriteDialect {
  const stored = typeof tables === 'function' ? new StoredColumns([], tables('').at(-2)) : tables;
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
    reserveKey: (connection, entity, key) =>
      connection.write(RESERVE_KEY, [stored.tableName(entity), entity.primaryKey[0]!.name, key]),
  };
}
