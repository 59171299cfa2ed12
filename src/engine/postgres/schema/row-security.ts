import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';

// A relation here is a table's name as SQL has it.

const HIDING = `select relation, pg_has_role(relowner, 'usage')
  from unnest($1::text[]) relation join pg_class on oid = to_regclass(relation) where row_security_active(oid)`;

async function hiding(
  connection: Connection,
  relations: readonly string[],
): Promise<[relation: string, isOwner: boolean][]> {
  return relations.length > 0 ? ((await connection.raw(HIDING, [relations])).rows as [string, boolean][]) : [];
}

export async function relationsHidingRows(connection: Connection, relations: readonly string[]): Promise<string[]> {
  return (await hiding(connection, relations)).map(([relation]) => relation);
}

/**
 * ALTER TABLE changes every row, while a SELECT of the same owner under FORCE ROW LEVEL SECURITY sees only some. The
 * setting is lifted for the length of `work`. No other transaction sees that, and a failure rolls it back.
 */
export async function withAllRows<T>(
  connection: Connection,
  relations: readonly string[],
  work: () => Promise<T>,
): Promise<T> {
  const found = await hiding(connection, relations);
  for (const [relation, isOwner] of found) {
    if (!isOwner) {
      throw new MigrationError(`a policy hides rows of ${relation} from this role. Migrate as the table's owner.`);
    }
    await connection.script(`alter table ${relation} no force row level security`);
  }
  const result = await work();
  for (const [relation] of found) {
    await connection.script(`alter table ${relation} force row level security`);
  }
  return result;
}
