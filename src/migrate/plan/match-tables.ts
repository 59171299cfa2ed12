import type { Catalog } from '../../engine/schema/catalog.js';
import type { Table } from '../../engine/schema/tables.js';
import type { MappedTable, TableRecord } from '../bookkeeping/records.js';
import type { Wording } from '../migration-plan.js';
import { matchNames } from './match-names.js';
import { columnRecord, type DiffContext, recordFinder, type TablePair } from './table-pair.js';
import type { WantedTable } from './wanted-tables.js';

export interface DiffInput {
  catalog: Catalog;
  wanted: readonly WantedTable[];
  live: readonly Table[];
  recorded: ReadonlyMap<string, TableRecord>;
  releaseBefore: readonly MappedTable[];
  drop: readonly string[];
  wording: Wording;
}

/** Pairs each wanted table and column with a live one, and gives the tables that `drop` names. */
export function matchTables(input: DiffInput, context: DiffContext): { pairs: TablePair[]; droppedTables: Table[] } {
  const { catalog, live, recorded } = input;
  const dropped = new Set(input.drop.map(catalog.foldName));
  const isDropped = (label: string): boolean => dropped.has(catalog.foldName(label));
  const findRecord = recordFinder(recorded, catalog);
  const droppedTables = live.filter((table) => !table.virtual && isDropped(table.name));
  const tables = matchNames(
    input.wanted,
    {
      label: 'table ',
      live,
      formerly: (table) => findRecord(table)?.record.formerly ?? [],
      isDropped: (table) => droppedTables.includes(table),
    },
    context,
  );
  const pairs = input.wanted.map((wanted) => {
    const table = tables.get(wanted);
    return pairColumns({ wanted, live: table, record: table && findRecord(table)?.record }, isDropped, context);
  });
  context.blockers.push(...stillMapped(pairs, droppedTables), ...unknownDrops(input, pairs, droppedTables));
  return { pairs, droppedTables };
}

function pairColumns(
  tables: Pick<TablePair, 'wanted' | 'live' | 'record'>,
  isDropped: (label: string) => boolean,
  context: DiffContext,
): TablePair {
  const { wanted, record } = tables;
  const live = tables.live?.columns ?? [];
  const dropped = new Set(live.filter((column) => isDropped(`${wanted.name}.${column.name}`)));
  const columns = matchNames(
    wanted.columns,
    {
      label: `column ${wanted.name}.`,
      live,
      formerly: (column) => columnRecord(record, column.name, context.catalog)?.formerly ?? [],
      isDropped: (column) => dropped.has(column),
    },
    context,
  );
  return { ...tables, columns, dropped };
}

function stillMapped(pairs: readonly TablePair[], droppedTables: readonly Table[]): string[] {
  return pairs
    .flatMap(({ wanted, live, columns, dropped }) =>
      live && droppedTables.includes(live)
        ? wanted.name
        : [...columns.values()].filter((column) => dropped.has(column)).map(({ name }) => `${wanted.name}.${name}`),
    )
    .map((name) => `cannot drop ${name}: an entity still maps it. Remove it from the entities first.`);
}

function unknownDrops(
  { catalog, drop }: DiffInput,
  pairs: readonly TablePair[],
  droppedTables: readonly Table[],
): string[] {
  const columns = pairs.flatMap(({ wanted, dropped }) => [...dropped].map(({ name }) => `${wanted.name}.${name}`));
  const found = new Set([...droppedTables.map(({ name }) => name), ...columns].map(catalog.foldName));
  return [...new Set(drop)]
    .filter((name) => !found.has(catalog.foldName(name)))
    .map(
      (name) =>
        `cannot drop ${name}: there is no such table, or column of a mapped table. Use its name in the database.`,
    );
}
