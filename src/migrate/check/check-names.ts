import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { changesOf } from '../../engine/schema/change.js';
import { findNamed, type Table, tableSql } from '../../engine/schema/tables.js';
import type { Comparison } from '../compare.js';
import { describeChange } from '../plan/describe-change.js';
import { isMigrated, liveColumn, pairOf } from '../plan/table-pair.js';
import type { WantedColumn, WantedTable } from '../plan/wanted-tables.js';

/** Minifiers give names this short to all but the largest bundles' classes. */
const MINIFIED_LENGTH = 3;

/** Looks for triggers and functions that spell out a name that is to go, or to stand for another type. */
export async function checkCodeUses(
  catalog: Catalog,
  connection: Connection,
  { changes, pairs }: Comparison,
): Promise<{ blockers: string[]; notices: string[] }> {
  const blockers: string[] = [];
  const notices: string[] = [];
  for (const change of changesOf(changes, 'renameTable', 'dropTable', 'renameColumn', 'dropColumn')) {
    const { certain, possible } =
      'column' in change
        ? await catalog.codeUses(connection, pairOf(pairs, change.table)!.live!.name, change.column)
        : await catalog.codeUses(connection, change.table);
    const step = describeChange(change);
    blockers.push(
      ...certain.map(
        (user) =>
          `cannot ${step}: the ${user} names it, and would fail. Drop that first, or change both in a migration file.`,
      ),
    );
    notices.push(...possible.map((user) => `the ${user} may use a name that goes with "${step}". Check its text.`));
  }
  for (const change of changesOf(changes, 'convertColumn').filter(({ from, to }) => from.type !== to.type)) {
    const pair = pairOf(pairs, change.table)!;
    const { certain } = await catalog.codeUses(connection, pair.live!.name, liveColumn(pair, change.column)!.name);
    const step = describeChange(change);
    notices.push(
      ...certain.map((user) => `the ${user} uses a column whose type changes with "${step}". Check its text.`),
    );
  }
  return { blockers, notices };
}

/**
 * A bundler renames classes: `Session2` where two share a name, `Ke` when it minifies. A table that takes its name from
 * such a class would start empty beside the one that holds its rows.
 */
export async function checkRenamedClasses(
  catalog: Catalog,
  connection: Connection,
  found: Comparison,
): Promise<string[]> {
  const { pairs, live, changes } = found;
  const isSpokenFor = (table: Table): boolean =>
    pairs.some((pair) => pair.live === table) ||
    changesOf(changes, 'dropTable').some((change) => change.table === table.name);
  const created = pairs.filter((pair) => !pair.live && isMigrated(pair) && pair.wanted.entity.hasDerivedTable);
  const abandoned = created.length > 0 ? live.filter((table) => !table.virtual && !isSpokenFor(table)) : [];
  const blockers: string[] = [];
  for (const { wanted } of created) {
    for (const table of abandoned.filter((each) => wouldReplace(wanted, each, found, catalog))) {
      if (await mayHaveRows(catalog, connection, table)) {
        blockers.push(renamedClassBlocker(wanted, table));
        break;
      }
    }
  }
  return blockers;
}

function wouldReplace(
  wanted: WantedTable,
  table: Table,
  { releaseBefore }: Comparison,
  { foldName }: Catalog,
): boolean {
  const mapped = findNamed(releaseBefore, table.name, foldName);
  const old = (mapped ?? table).columns.map(({ name }) => foldName(name));
  const isShared = ({ name, renamedFrom }: WantedColumn): boolean =>
    [name, ...renamedFrom].some((each) => old.includes(foldName(each)));
  const shared = wanted.columns.filter(isShared).length;
  const hasSameColumns = shared === old.length && shared === wanted.columns.length;
  // The release that renames a class may also have changed some of its columns.
  const hasMostColumns = shared > old.length / 2;
  const stem = (name: string): string => foldName(name).replace(/[_$]*\d+$/, '');
  if (stem(wanted.name) === stem(table.name)) {
    return hasSameColumns || hasMostColumns;
  }
  const looksMinified =
    wanted.entity.name.length <= MINIFIED_LENGTH &&
    shared === Math.min(old.length, wanted.columns.length) &&
    shared > 2;
  return mapped !== undefined && (hasSameColumns || looksMinified);
}

async function mayHaveRows(catalog: Catalog, connection: Connection, table: Table): Promise<boolean> {
  const { rows } = await connection.raw(`select 1 from ${tableSql(table)} limit 1`);
  return rows.length > 0 || (await catalog.tablesHidingRows(connection, [table.name])).length > 0;
}

function renamedClassBlocker({ name, entity }: WantedTable, table: Table): string {
  return (
    `cannot create table ${name} for the class ${entity.name}: ${table.name} has its columns and holds rows, and no entity maps that. ` +
    `If a bundler renamed the class, write @Entity('${table.name}'). If the table is meant to be new, write @Entity('${name}').`
  );
}
