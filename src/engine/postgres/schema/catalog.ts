import { MigrationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import type { Catalog } from '../../schema/catalog.js';
import { quoteName } from '../../sql-text.js';
import { postgresCopying } from '../copy/copying.js';
import { fits, stillServes, typeName, typeOf } from '../types/column-types.js';
import { baseline } from './baseline/baseline.js';
import { lockFor } from './locks.js';
import { watchObjects } from './proof/objects.js';
import { watchUsability } from './proof/usability.js';
import { runKeepingValues } from './proof/values.js';
import { codeUses } from './read/code-uses.js';
import { definitions } from './read/definitions.js';
import { detectExpression, detectMisfit, detectType } from './read/detect-type.js';
import { inspect, unusableSchema } from './read/inspect.js';
import { render } from './render.js';
import { relationsHidingRows, withAllRows } from './row-security.js';
import { isAtHome, TableNames } from './table-names.js';
import { converted, literal } from './values-sql.js';

const GRANTS = `select privilege_type, case grantee when 0 then 'public' else grantee::regrole::text end
  from pg_class, aclexplode(relacl) where oid = $1::regclass`;

const OTHER_SCHEMAS = `select distinct nspname from pg_class t join pg_namespace n on n.oid = relnamespace
  where relkind in ('r', 'p', 'v', 'm', 'f') and relpersistence <> 't' and not (${isAtHome('t')})
    and nspname not in ('pg_catalog', 'information_schema') and has_schema_privilege(n.oid, 'usage') order by 1`;

export function postgresCatalog(schema: string | undefined): Catalog {
  const names = new TableNames(schema);
  return {
    bracketsQuote: false,
    proof: {
      watchObjects: (connection, intent) => watchObjects(connection, names, intent),
      watchUsability: (connection) => watchUsability(connection, names),
      runKeepingValues,
    },
    copying: postgresCopying(names),
    foldName: (name) => name,
    storedType: (type) => type,
    typeName,
    typeOf,
    fits,
    stillServes,
    indexMethod: (using) => (using === 'btree' ? undefined : using),
    literal,
    now: ({ type }) => (type === 'date' ? "(now() AT TIME ZONE 'UTC')::date" : 'now()'),
    converted,
    inspect: (connection, sought, expressions = 'all') => inspect(connection, names, sought, expressions),
    definitions: (connection, sought) => definitions(connection, names, sought),
    otherSchemas: async (connection) => (await connection.raw(OTHER_SCHEMAS, [schema ?? null])).rows.flat() as string[],
    includeSchemas: (schemas) => names.include(schemas),
    detectType,
    detectMisfit,
    detectExpression,
    codeUses: (connection, table, column) =>
      codeUses(connection, { relation: names.quote(table), table: names.bare(table), column }),
    render: (connection, lists) => render(connection, lists, names),
    baseline: (connection) => baseline(connection, names),
    prepare: (connection) => (schema ? prepareSchema(connection, schema) : undefined),
    copyGrants,
    lockFor: (connection, sql, checked) =>
      lockFor(
        connection,
        sql,
        checked.map((table) => names.quote(table)),
      ),
    tablesHidingRows: async (connection, tables) => {
      const hiding = await relationsHidingRows(
        connection,
        tables.map((table) => names.quote(table)),
      );
      return tables.filter((table) => hiding.includes(names.quote(table)));
    },
    withAllRows: (connection, tables, work) =>
      withAllRows(
        connection,
        tables.map((table) => names.quote(table)),
        work,
      ),
  };
}

/** CREATE SCHEMA IF NOT EXISTS will not do, since it needs the right to create a schema even where this one exists. */
async function prepareSchema(connection: Connection, schema: string): Promise<void> {
  const query = "select has_schema_privilege(oid, 'usage') from pg_namespace where nspname = $1";
  const [found] = (await connection.raw(query, [schema])).rows;
  if (!found) {
    await connection.script(`create schema ${quoteName(schema)}`);
  } else if (!found[0]) {
    throw new MigrationError(unusableSchema(schema));
  }
}

async function copyGrants(connection: Connection, from: string, to: string): Promise<void> {
  const { rows } = await connection.raw(GRANTS, [quoteName(from)]);
  if (rows.length > 0) {
    await connection.script(rows.map(([right, role]) => `grant ${right} on ${quoteName(to)} to ${role}`).join('; '));
  }
}
