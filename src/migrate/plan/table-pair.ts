import type { Catalog, Change, Column, Table } from '../../engine/schema/catalog.js';
import type { TableRecord } from '../bookkeeping/bookkeeping.js';
import type { WantedColumn, WantedTable } from './wanted-tables.js';

/** An entity's table beside the live one that it maps, if there is one. */
export interface TablePair {
  wanted: WantedTable;
  live: Table | undefined;
  record: TableRecord | undefined;
  columns: Map<WantedColumn, Column>;
  /** The live columns that `drop` names. */
  dropped: Set<Column>;
}

/** What the parts of a diff share. */
export interface DiffContext {
  catalog: Catalog;
  pairs: readonly TablePair[];
  changes: Change[];
  notices: string[];
  blockers: string[];
}

/** The name that a live column will have. */
export function newColumnName({ columns }: TablePair, name: string, { foldName }: Catalog): string {
  return [...columns].find(([, live]) => foldName(live.name) === foldName(name))?.[0].name ?? name;
}
