import type { Connection } from '../../../connection.js';
import type { SoughtTable } from '../../../schema/catalog.js';
import { isAtHome, OUR_TABLES, type TableNames } from '../table-names.js';

/** The OIDs below this one belong to the objects that come with PostgreSQL. */
const FIRST_USER_OID = 16384;

// The server writes a row of its catalog anew at each change, and `xmin` names the transaction that did.

const USER_TYPE = `case when atttypid >= ${FIRST_USER_OID} then (
  select (xmin, array(select xmin from pg_enum where enumtypid in (y.oid, typelem) order by oid))
  from pg_type y where oid = atttypid) end`;

/** A table's own row gives its values instead, because TRUNCATE and GRANT write it anew too. */
const PARTS = `t.oid, t.relkind,
  array(select (xmin, ${USER_TYPE}) from pg_attribute where attrelid = t.oid and attnum > 0 order by attnum),
  array(select xmin from pg_attrdef where adrelid = t.oid order by adnum),
  array(select (xmin, indexrelid::regclass) from pg_index where indrelid = t.oid order by indexrelid),
  array(select (xmin, confrelid::regclass) from pg_constraint where conrelid = t.oid order by oid),
  array(select xmin from pg_trigger where tgrelid = t.oid order by oid)`;

const VERSIONS = `select (select nspname from pg_namespace where oid = relnamespace), relname, ${isAtHome('t')}, (${PARTS})::text
  from pg_class t where ${OUR_TABLES} and not relispartition and has_schema_privilege(relnamespace, 'usage') order by oid`;

/** The versions of the catalog's rows that `inspect` reads for each table. They are far quicker to get than it is. */
export async function definitions(
  connection: Connection,
  tableNames: TableNames,
  sought: readonly SoughtTable[],
): Promise<Map<string, string>> {
  tableNames.learn(sought);
  const { rows } = await connection.raw(VERSIONS, tableNames.scope);
  const tables = rows as [schema: string, name: string, isAtHome: boolean, versions: string][];
  return new Map(
    tables.map(([schema, name, isAtHome, text]) => [tableNames.identify({ schema, name, isAtHome }), text]),
  );
}
