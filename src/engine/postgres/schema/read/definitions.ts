import type { Connection } from '../../../connection.js';
import type { SoughtTable } from '../../../schema/catalog.js';
import { isAtHome, OUR_TABLES, type TableNames } from '../table-names.js';
import { printed, scopeFor } from './scope.js';

/** The OIDs below this one belong to the objects that come with PostgreSQL. */
const FIRST_USER_OID = 16384;

// The server writes a row of its catalog anew at each change, and `xmin` names the transaction that did.
// Types and expressions are printed too, since the names in them may come to mean something else.

const USER_TYPE = `case when atttypid >= ${FIRST_USER_OID} then (
  select (xmin, oid::regtype, typbasetype::regtype, array(select xmin from pg_enum where enumtypid in (y.oid, typelem) order by oid))
  from pg_type y where oid = atttypid) end`;

/** A table's own row gives its values instead, because TRUNCATE and GRANT write it anew too. */
const PARTS = `t.oid, t.relkind,
  array(select (xmin, ${USER_TYPE}) from pg_attribute where attrelid = t.oid and attnum > 0 order by attnum),
  array(select (xmin, ${printed('pg_get_expr(adbin, adrelid)')}) from pg_attrdef where adrelid = t.oid order by adnum),
  array(select (xmin, indexrelid::regclass, ${printed('(pg_get_expr(indexprs, indrelid), pg_get_expr(indpred, indrelid))')})
    from pg_index where indrelid = t.oid order by indexrelid),
  array(select (xmin, confrelid::regclass, ${printed('pg_get_expr(conbin, conrelid)')})
    from pg_constraint where conrelid = t.oid order by oid),
  array(select xmin from pg_trigger where tgrelid = t.oid order by oid)`;

const VERSIONS = `select (select nspname from pg_namespace where oid = relnamespace), relname, ${isAtHome('t')}, (${PARTS})::text
  from pg_class t where ${OUR_TABLES} and not relispartition and has_schema_privilege(relnamespace, 'usage') order by oid`;

/** The versions of the catalog's rows that `inspect` reads for each table. They are far quicker to get than it is. */
export async function definitions(
  connection: Connection,
  tableNames: TableNames,
  sought: readonly SoughtTable[],
): Promise<Map<string, string>> {
  const { rows } = await connection.raw(VERSIONS, scopeFor(tableNames, sought, 'sought'));
  const tables = rows as [schema: string, name: string, isAtHome: boolean, versions: string][];
  return new Map(
    tables.map(([schema, name, isAtHome, text]) => [tableNames.identify({ schema, name, isAtHome }), text]),
  );
}
