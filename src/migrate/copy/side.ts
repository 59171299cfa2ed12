import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { Change } from '../../engine/schema/change.js';
import type { Column, Table } from '../../engine/schema/tables.js';
import type { Schema } from '../../entity/schema.js';
import { releaseOf } from '../bookkeeping/release.js';
import { type Comparison, compare } from '../compare.js';

/** The source or the target of a copy, as its transaction sees it at one moment. */
export interface Side {
  engine: Engine;
  catalog: Catalog;
  connection: Connection;
  found: Comparison;
  /** The tables that hold the application's rows. */
  tables: Table[];
}

export async function lookAt(engine: Engine, connection: Connection, schema: Schema): Promise<Side> {
  const { catalog } = engine;
  const found = await compare(catalog, connection, releaseOf(schema, catalog), {}, 'all');
  const withRows = await catalog.copying.virtualTablesWithRows(connection);
  const stored = found.live.filter((table) => !table.virtual || withRows.has(table.name));
  const foreign = await catalog.copying.tablesOfExtensions(connection, stored);
  return { engine, catalog, connection, found, tables: stored.filter((table) => !foreign.includes(table)) };
}

/** The type under which the target takes a column's values as they are stored. Only the same engine has one. */
export async function sameTypeOn(
  target: Side,
  source: Side,
  table: Table,
  column: Column,
): Promise<string | undefined> {
  return speakAlike(source, target) ? target.catalog.copying.sameType(target.connection, table, column) : undefined;
}

/** Whether declared types and SQL mean the same on both sides. */
export function speakAlike(source: Side, target: Side): boolean {
  return source.engine.name === target.engine.name;
}

export async function applyChanges({ catalog, connection }: Side, changes: readonly Change[]): Promise<void> {
  const [rendering] = await catalog.render(connection, [changes]);
  for (const statement of rendering!.steps.flatMap(({ statements }) => statements)) {
    await connection.script(statement);
  }
}

export async function countOwnRows(side: Side, table: Table): Promise<number> {
  return countRows(side, await side.catalog.copying.ownRows(side.connection, table));
}

/** Counts the rows of what FROM names. */
export async function countRows({ connection }: Side, from: string): Promise<number> {
  const { rows } = await connection.raw(`select count(*) from ${from}`);
  return Number(rows[0]![0]);
}

export async function hasRow({ catalog, connection }: Side, table: Table, condition = 'true'): Promise<boolean> {
  const from = await catalog.copying.ownRows(connection, table);
  return (await connection.raw(`select 1 from ${from} where ${condition} limit 1`)).rows.length > 0;
}
