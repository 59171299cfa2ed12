import type { Connection } from '../../../connection.js';
import type { Watch } from '../../../schema/proof.js';
import { codeUses, type UsedName } from '../read/code-uses.js';
import { OUR_TABLES, type TableNames } from '../table-names.js';

const NAMES = `select t.oid, t.oid::regclass::text, t.relname,
    (select json_agg(attname) from pg_attribute where attrelid = t.oid and attnum > 0 and not attisdropped)
  from pg_class t where ${OUR_TABLES} and not t.relispartition`;

type Names = Map<number, { relation: string; table: string; columns: string[] }>;

/** The server keeps views and constraints working by itself. What it lets break is a trigger that spells out a name. */
export async function watchUsability(connection: Connection, tableNames: TableNames): Promise<Watch> {
  const before = await namesIn(connection, tableNames);
  return async () => {
    const harms: string[] = [];
    for (const used of goneNames(before, await namesIn(connection, tableNames))) {
      const { certain } = await codeUses(connection, used);
      const label = used.column === undefined ? used.table : `${used.table}.${used.column}`;
      harms.push(...certain.map((user) => `it would break the ${user}, which names ${label}. Change that as well.`));
    }
    return harms;
  };
}

async function namesIn(connection: Connection, tableNames: TableNames): Promise<Names> {
  const rows = (await connection.raw(NAMES, tableNames.scope, true)).rows as [
    number,
    string,
    string,
    string[] | null,
  ][];
  return new Map(rows.map(([id, relation, table, columns]) => [id, { relation, table, columns: columns ?? [] }]));
}

function* goneNames(before: Names, after: Names): Generator<UsedName> {
  const tables = new Set([...after.values()].map(({ table }) => table));
  for (const [id, { table, columns }] of before) {
    const now = after.get(id);
    // A table that is gone is stood in for by any other, since only its schema matters then.
    const relation = (now ?? [...after.values()][0])?.relation ?? table;
    if (!tables.has(table)) {
      yield { relation, table };
    }
    for (const column of columns.filter((name) => now && !now.columns.includes(name))) {
      yield { relation, table, column };
    }
  }
}
