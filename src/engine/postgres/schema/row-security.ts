import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { quoteName } from '../../sql-text.js';

const HIDING = `select relname, pg_has_role(relowner, 'usage') from pg_class
  where oid in (select to_regclass(name) from unnest($1::text[]) name) and row_security_active(oid)`;

async function hidingTables(connection: Connection, tables: readonly string[]): Promise<[string, boolean][]> {
  return tables.length > 0 ? ((await connection.raw(HIDING, [tables.map(quoteName)])).rows as [string, boolean][]) : [];
}

export async function tablesHidingRows(connection: Connection, tables: readonly string[]): Promise<string[]> {
  return (await hidingTables(connection, tables)).map(([table]) => table);
}

/**
 * ALTER TABLE changes every row, while a SELECT of the same owner under FORCE ROW LEVEL SECURITY sees only some. The
 * setting is lifted for the length of `work`. No other transaction sees that, and a failure rolls it back.
 */
export async function withAllRows<T>(
  connection: Connection,
  tables: readonly string[],
  work: () => Promise<T>,
): Promise<T> {
  const hiding = await hidingTables(connection, tables);
  for (const [table, isOwner] of hiding) {
    if (!isOwner) {
      throw new MigrationError(`a policy hides rows of ${table} from this role. Migrate as the table's owner.`);
    }
    await connection.script(`alter table ${quoteName(table)} no force row level security`);
  }
  const result = await work();
  for (const [table] of hiding) {
    await connection.script(`alter table ${quoteName(table)} force row level security`);
  }
  return result;
}
