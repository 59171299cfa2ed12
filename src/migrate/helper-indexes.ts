import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Catalog } from '../engine/schema/catalog.js';
import type { Schema } from '../entity/schema.js';
import { MirrormError } from '../errors.js';
import { underLock } from './compare.js';
import { attempt } from './refusal.js';

type Mapped = Pick<Schema, 'entities'>;

export async function areHelperIndexesDue(
  { helperIndexes }: Catalog,
  connection: Connection,
  { entities }: Mapped,
): Promise<boolean> {
  return ((await helperIndexes?.upkeep(connection, entities)) ?? []).length > 0;
}

/** The last thing that a migration does, since they follow from the tables and the bookkeeping. */
export async function updateHelperIndexes(
  { helperIndexes }: Catalog,
  connection: Connection,
  { entities }: Mapped = { entities: [] },
): Promise<void> {
  for (const statement of (await helperIndexes?.upkeep(connection, entities)) ?? []) {
    await attempt('make a helper index', () => connection.script(statement));
  }
}

/** For a database that has no migration to do. The indexes only save time, so a failure stops no start. */
export async function addMissingHelperIndexes(engine: Engine, mapped: Mapped): Promise<void> {
  try {
    await underLock(engine, true, (connection) => updateHelperIndexes(engine.catalog, connection, mapped));
  } catch (error) {
    if (!(error instanceof MirrormError)) {
      throw error;
    }
  }
}
