import { QueryError } from '../../../../errors.js';
import type { Connection } from '../../../connection.js';
import type { Intent, Watch } from '../../../schema/proof.js';
import { findNamed, foreignKeysOf, type Table } from '../../../schema/tables.js';
import { foldAscii, quoteName } from '../../../sql-text.js';
import { inspect, isVirtualTable, type SchemaObject, schemaObjects } from '../inspect.js';
import { ScriptNames } from './script-names.js';
import { type Harm, type TableWithSql, tableHarms } from './table-harms.js';

interface Snapshot {
  tables: TableWithSql[];
  /** Indexes, triggers, views and virtual tables. */
  objects: SchemaObject[];
}

/**
 * A rebuild in a file was written for the database that its author had. Another one may have more on that table, and
 * SQLite drops it without a word.
 */
export async function watchObjects(connection: Connection, intent: Intent): Promise<Watch> {
  const before = await takeSnapshot(connection);
  const checkRows = intent.isFile ? await watchKeys(connection, before.tables) : undefined;
  return async () => {
    const after = await takeSnapshot(connection);
    const harms = compare(before, after, new ScriptNames(intent)).map(([table, { what, name }]) => {
      const remedy = intent.isFile
        ? `Carry it over in the file, or allow that with the line: -- mirrorm:drops ${JSON.stringify([table, name])}`
        : 'Make this change by hand.';
      return `it would ${what} of ${table}. ${remedy}`;
    });
    return harms.length > 0 ? harms : ((await checkRows?.(after.tables)) ?? []);
  };
}

async function takeSnapshot(connection: Connection): Promise<Snapshot> {
  const all = await schemaObjects(connection);
  const sqlOf = new Map(all.filter(({ type }) => type === 'table').map(({ name, sql }) => [name, sql]));
  const tables = (await inspect(connection)).filter((table) => !table.virtual);
  return {
    tables: tables.map((table) => Object.assign(table, { sql: sqlOf.get(table.name)! })),
    objects: all.filter((object) => object.type !== 'table' || isVirtualTable(object)),
  };
}

function compare(before: Snapshot, after: Snapshot, names: ScriptNames): [table: string, Harm][] {
  // A rebuild by hand may rename the old table away and give its name to the new one.
  const successor = <T extends { name: string }>(list: readonly T[], name: string): T | undefined =>
    names
      .ofTable(name)
      .map((each) => findNamed(list, each, foldAscii))
      .findLast(Boolean);
  const harms: [string, Harm][] = [];
  for (const table of before.tables) {
    const now = successor(after.tables, table.name);
    if (now && now.sql !== table.sql) {
      harms.push(...tableHarms(table, now, names).map((harm): [string, Harm] => [now.name, harm]));
    }
  }
  for (const object of before.objects) {
    const owner = successor(
      [...after.tables, ...after.objects.filter(({ name, table }) => name === table)],
      object.table,
    );
    const now = successor(
      after.objects.filter(({ type }) => type === object.type),
      object.name,
    );
    // An index or a trigger goes along with a table or a view that is dropped for good.
    const harm = owner && objectHarm(object, now, names);
    if (harm) {
      harms.push([owner.name, harm]);
    }
  }
  return harms;
}

function objectHarm(object: SchemaObject, now: SchemaObject | undefined, names: ScriptNames): Harm | undefined {
  const { type, name, table, sql } = object;
  if (names.releases(table, name) || (type === 'table' && names.dropsTable(name))) {
    return undefined;
  }
  if (!now) {
    const wentWithView = names.releases(table, table);
    return wentWithView ? undefined : { what: `lose the ${type} ${name}`, name };
  }
  const isSame = names.same(sql, now.sql) || names.rebuildsByHand(table);
  return isSame ? undefined : { what: `change the ${type} ${name}`, name };
}

/** Foreign keys are off while a file runs, and a rebuild by hand would set a table's counter back to its highest key. */
async function watchKeys(
  connection: Connection,
  before: readonly Table[],
): Promise<(after: readonly Table[]) => Promise<string[]>> {
  const orphans = await countOrphans(connection, before);
  const hasCounters =
    (await connection.raw("select 1 from sqlite_schema where name = 'sqlite_sequence'")).rows.length > 0;
  const counters = hasCounters ? (await connection.raw('select name, seq from sqlite_sequence')).rows : [];
  return async (after) => {
    for (const [name, value] of counters) {
      await connection.raw('update sqlite_sequence set seq = max(seq, ?) where name = ?', [value, name]);
    }
    const added = (await countOrphans(connection, after)) - orphans;
    return added > 0
      ? [`it would leave ${added} more rows whose foreign key points at nothing. Correct the file or the rows.`]
      : [];
  };
}

async function countOrphans(connection: Connection, tables: readonly Table[]): Promise<number> {
  let count = 0;
  for (const { name } of tables.filter((table) => foreignKeysOf(table).length > 0)) {
    count += await countOrphansIn(connection, name);
  }
  return count;
}

/** A foreign key to columns that are not unique cannot be checked, and then all rows of its table count. */
async function countOrphansIn(connection: Connection, table: string): Promise<number> {
  try {
    return Number((await connection.raw('select count(*) from pragma_foreign_key_check(?)', [table])).rows[0]![0]);
  } catch (error) {
    if (!(error instanceof QueryError)) {
      throw error;
    }
    return Number((await connection.raw(`select count(*) from ${quoteName(table)}`)).rows[0]![0]);
  }
}
