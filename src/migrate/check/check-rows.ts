import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { type Change, changesOf } from '../../engine/schema/change.js';
import { QueryError } from '../../errors.js';
import { describeChange } from '../plan/describe-change.js';
import type { Diff } from '../plan/diff.js';
import { liveColumn, pairOf } from '../plan/table-pair.js';
import type { Progress } from '../progress.js';
import { checkConversion } from './check-conversion.js';
import { runSearch, type Search, searchFor } from './row-searches.js';

/** Tries the changes against the real rows, by reading only, and gives the blockers. */
export async function checkRows(
  catalog: Catalog,
  connection: Connection,
  diff: Diff,
  progress: Progress,
): Promise<string[]> {
  const blockers = await checkConversions(connection, diff, progress);
  // The searches read the converted values, and would fail on those that have none.
  const unconverted = blockers.length > 0 ? changesOf(diff.changes, 'convertColumn').map(({ table }) => table) : [];
  for (const change of diff.changes) {
    const canSearch = !tablesOf(change).some((table) => unconverted.includes(table));
    const search = canSearch && searchFor(change, diff, catalog);
    if (search) {
      const description = describeChange(change);
      const obstacle = await progress.check(description, () => obstacleIn(connection, search));
      blockers.push(...(obstacle ? [`cannot ${description}: ${obstacle}`] : []));
    }
  }
  return blockers;
}

/** The live tables whose rows `checkRows` reads. */
export function tablesToCheck(diff: Diff, catalog: Catalog): string[] {
  const isChecked = (change: Change): boolean =>
    change.kind === 'convertColumn' ||
    change.kind === 'redeclareColumn' ||
    searchFor(change, diff, catalog) !== undefined;
  const names = new Set(diff.changes.filter(isChecked).flatMap(tablesOf));
  return [...names].flatMap((name) => pairOf(diff.pairs, name)?.live?.name ?? []);
}

function tablesOf(change: Change): string[] {
  if (change.kind === 'addConstraint' && change.constraint.kind === 'foreignKey') {
    return [change.table, change.constraint.table];
  }
  return [change.table];
}

async function checkConversions(
  connection: Connection,
  { changes, pairs }: Diff,
  progress: Progress,
): Promise<string[]> {
  const blockers: string[] = [];
  for (const change of changesOf(changes, 'convertColumn', 'redeclareColumn')) {
    const pair = pairOf(pairs, change.table)!;
    const live = { table: pair.live!, column: liveColumn(pair, change.column)!.name };
    const blocker = await progress.check(describeChange(change), () =>
      checkConversion(connection, { ...change, live }, progress),
    );
    blockers.push(...(blocker ? [blocker] : []));
  }
  return blockers;
}

/** The search holds SQL from the entity, which the engine may reject. The savepoint lets the transaction go on then. */
async function obstacleIn(connection: Connection, search: Search): Promise<string | undefined> {
  await connection.script('savepoint mirrorm_search');
  try {
    const rows = await runSearch(connection, search);
    await connection.script('release mirrorm_search');
    return rows && `${rows}. ${search.remedy}.`;
  } catch (error) {
    if (!(error instanceof QueryError)) {
      throw error;
    }
    await connection.script('rollback to mirrorm_search; release mirrorm_search');
    return error.message;
  }
}
