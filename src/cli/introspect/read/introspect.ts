import type { Connection } from '../../../engine/connection.js';
import type { Catalog } from '../../../engine/schema/catalog.js';
import { foreignKeysOf, type Table } from '../../../engine/schema/tables.js';
import { Bookkeeping, isBookkeeping } from '../../../migrate/bookkeeping/bookkeeping.js';
import { UsageError } from '../../usage-error.js';
import { bareNameOf, type Findings } from '../findings.js';
import { addCheckedEnums } from './checked-enums.js';
import { shareDateFormats } from './share-date-formats.js';
import { TableReader } from './table-reader.js';

/** A database with a schema for each tenant may have thousands. */
const MAX_SCHEMAS_NAMED = 20;

interface Options {
  /** The schemas to map besides the connection's own. */
  schemas: readonly string[];
  onProgress(message: string): void;
}

/** Reads what of a database can be mapped to entities, and notes the rest. */
export async function introspect(
  catalog: Catalog,
  connection: Connection,
  { schemas, onProgress }: Options,
): Promise<Findings> {
  const otherSchemas = await catalog.otherSchemas(connection);
  requireSchemas(schemas, otherSchemas);
  catalog.includeSchemas(schemas);
  const live = await catalog.inspect(connection, []);
  const records = await new Bookkeeping(
    catalog,
    connection,
    live.map(({ name }) => name),
  ).records();
  const reader = new TableReader(catalog, connection);
  for (const table of live.filter((each) => !isBookkeeping({ ...each, name: bareNameOf(each) }))) {
    onProgress(`reading ${table.name}`);
    await reader.addTable(table, records.get(table.name));
  }
  // A foreign key may point at a table that comes later, so the keys wait until all tables are read.
  reader.addForeignKeys();
  const { tables, notes } = reader.findings();
  shareDateFormats(tables);
  await addCheckedEnums(catalog, connection, live, tables);
  const leftOut = otherSchemas.filter((schema) => !schemas.includes(schema));
  return { tables, notes: [...notes, ...schemaNotes(referencedFirst(leftOut, live))] };
}

function requireSchemas(wanted: readonly string[], others: readonly string[]): void {
  const unknown = wanted.find((schema) => !others.includes(schema));
  if (unknown !== undefined) {
    const choice = others.length > 0 ? `Choose from ${others.slice(0, MAX_SCHEMAS_NAMED).join(', ')}` : 'Leave it out';
    throw new UsageError(
      `--schema ${unknown}: no other schema of that name has tables that this role may use. ` +
        `The connection's own schema is always mapped. ${choice}.`,
    );
  }
}

/** The schemas that foreign keys point into matter most. */
function referencedFirst(schemas: readonly string[], tables: readonly Table[]): string[] {
  const parents = tables.flatMap(foreignKeysOf).map(({ table }) => table);
  const referenced = schemas.filter((schema) => parents.some((parent) => parent.startsWith(`${schema}.`)));
  return [...new Set([...referenced, ...schemas])];
}

function schemaNotes(schemas: readonly string[]): string[] {
  const named = schemas.slice(0, MAX_SCHEMAS_NAMED);
  const notes = named.map((schema) => `the schema ${schema}: add --schema ${schema} to map its tables`);
  return schemas.length > named.length ? [...notes, `${schemas.length - named.length} more schemas`] : notes;
}
