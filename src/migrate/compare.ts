import type { Connection } from '../engine/connection.js';
import { commitAfter, type Engine } from '../engine/engine.js';
import type { Catalog } from '../engine/schema/catalog.js';
import type { Table } from '../engine/schema/tables.js';
import { Bookkeeping, isBookkeeping } from './bookkeeping/bookkeeping.js';
import type { MappedTable, TableRecord } from './bookkeeping/records.js';
import { type Release, type Standing, standingOf, tablesOfReleaseBefore } from './bookkeeping/release.js';
import { API_WORDING, type RunOptions } from './migration-plan.js';
import { type Diff, diff } from './plan/diff.js';
import { withRenamesUndone } from './plan/undo-renames.js';
import { attempt } from './refusal.js';

/** A database as it is, compared with a release. */
export interface Comparison extends Diff {
  live: Table[];
  bookkeeping: Bookkeeping;
  recorded: ReadonlyMap<string, TableRecord>;
  standing: Standing;
  /** What the release before this one maps, as far as that is known. */
  releaseBefore: readonly MappedTable[];
}

/** Runs `work` in one transaction, during which nobody else migrates. */
export async function underLock<T>(
  engine: Engine,
  write: boolean,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  return commitAfter(await engine.beginMigration(write), work);
}

export async function compare(
  catalog: Catalog,
  connection: Connection,
  release: Release,
  options: Pick<RunOptions, 'drop' | 'revert' | 'wording'> = {},
  expressions: 'all' | 'sought' = 'sought',
): Promise<Comparison> {
  const { drop = [], wording = API_WORDING } = options;
  const inspect = (sought: Release['tables']): Promise<Table[]> =>
    attempt('read the schema', () => catalog.inspect(connection, sought, expressions));
  let tables = await inspect(release.tables);
  const bookkeeping = new Bookkeeping(
    catalog,
    connection,
    tables.map(({ name }) => name),
  );
  const recorded = new Map(await bookkeeping.records());
  const history = await bookkeeping.releases();

  const undone = options.revert
    ? withRenamesUndone(release.tables, { catalog, live: tables, recorded, drop })
    : undefined;
  if (undone) {
    tables = await inspect(undone);
  }
  const live = tables.filter((table) => !isBookkeeping(table));
  const releaseBefore = tablesOfReleaseBefore(release.fingerprint, history, live, recorded);
  return {
    ...diff({ catalog, wanted: undone ?? release.tables, live, recorded, releaseBefore, drop, wording }),
    live,
    bookkeeping,
    recorded,
    standing: standingOf(release, history),
    releaseBefore,
  };
}
