import { MigrationError } from '../../../errors.js';
import type { ValueType } from '../../../mapping/value-check.js';
import type { Connection } from '../../connection.js';
import type { Catalog } from '../../schema/catalog.js';
import type { Column, Table } from '../../schema/tables.js';
import { quoteName } from '../../sql-text.js';
import { fits, stillServes, typeName, typeOf } from '../column-types.js';
import { codeUses } from './code-uses.js';
import { inspect, unusableSchema } from './inspect.js';
import { lockFor } from './locks.js';
import { watchObjects } from './proof/objects.js';
import { watchUsability } from './proof/usability.js';
import { runKeepingValues } from './proof/values.js';
import { converted, literal, render } from './render.js';
import { tablesHidingRows, withAllRows } from './row-security.js';

const GRANTS = `select privilege_type, case grantee when 0 then 'public' else grantee::regrole::text end
  from pg_class, aclexplode(relacl) where oid = $1::regclass`;

export function postgresCatalog(schema: string | undefined): Catalog {
  return {
    bracketsQuote: false,
    proof: {
      watchObjects: (connection, intent) => watchObjects(connection, schema, intent),
      watchUsability: (connection) => watchUsability(connection, schema),
      runKeepingValues,
    },
    foldName: (name) => name,
    typeName,
    typeOf,
    fits,
    stillServes,
    indexMethod: (using) => (using === 'btree' ? undefined : using),
    literal,
    now: ({ type }) => (type === 'date' ? "(now() AT TIME ZONE 'UTC')::date" : 'now()'),
    converted,
    inspect: (connection, sought, expressions = 'all') => inspect(connection, schema, sought, expressions),
    detectType,
    codeUses: (connection, table, column) => codeUses(connection, { relation: quoteName(table), table, column }),
    render: async (_connection, lists) => lists.map((changes) => ({ steps: render(changes), breaks: [] })),
    prepare: (connection) => (schema ? prepareSchema(connection, schema) : undefined),
    copyGrants,
    lockFor,
    tablesHidingRows,
    withAllRows,
  };
}

async function detectType(connection: Connection, table: Table, { name, type }: Column): Promise<ValueType> {
  const known = typeOf(type) ?? { type: 'text' };
  if (type !== 'bigint') {
    return known;
  }
  const unsafe = `${quoteName(name)} not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;
  const { rows } = await connection.raw(`select 1 from ${quoteName(table.name)} where ${unsafe} limit 1`);
  return rows.length > 0 ? { type: 'bigint' } : known;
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
