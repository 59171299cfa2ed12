import type { Catalog } from '../../engine/schema/catalog.js';
import type { Change } from '../../engine/schema/change.js';
import { type Column, findNamed, type Table } from '../../engine/schema/tables.js';
import type { ColumnRecord, MappedTable, TableRecord } from '../bookkeeping/records.js';
import type { Wording } from '../migration-plan.js';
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

/** A wanted column beside the live one that it maps. */
export interface ColumnPair {
  table: string;
  wanted: WantedColumn;
  live: Column;
  record: ColumnRecord | undefined;
  /** The names of the table's constraints that mirrorm made. */
  ownConstraints: readonly string[];
  /** The wanted type in the engine's words, for this table. */
  toType: string;
}

/** What the parts of a diff share, and add their findings to. */
export interface DiffContext {
  catalog: Catalog;
  wording: Wording;
  releaseBefore: readonly MappedTable[];
  pairs: TablePair[];
  changes: Change[];
  notices: string[];
  blockers: string[];
  /** The blockers that an earlier release can start with, since it changes nothing. */
  bearable: Set<string>;
}

/** The name that a live column will have. */
export function newColumnName({ columns }: TablePair, name: string, { foldName }: Catalog): string {
  const match = [...columns].find(([, live]) => foldName(live.name) === foldName(name));
  return match?.[0].name ?? name;
}

/** The live column that will have a name. */
export function liveColumn({ columns }: TablePair, name: string): Column | undefined {
  return [...columns].find(([wanted]) => wanted.name === name)?.[1];
}

export function pairOf(pairs: readonly TablePair[], table: string): TablePair | undefined {
  return pairs.find(({ wanted }) => wanted.name === table);
}

export function columnRecord(
  record: TableRecord | undefined,
  name: string,
  { foldName }: Catalog,
): ColumnRecord | undefined {
  return findNamed(record?.columns ?? [], name, foldName);
}

/** Finds the record of a live table, and the name that it is filed under, which may differ in letter case. */
export function recordFinder(
  recorded: ReadonlyMap<string, TableRecord>,
  { foldName }: Catalog,
): (table: Table) => { name: string; record: TableRecord } | undefined {
  const byName = new Map([...recorded].map(([name, record]) => [foldName(name), { name, record }]));
  return (table) => byName.get(foldName(table.name));
}

/** Views, and the tables of read-only entities, are only read. */
export function isMigrated({ wanted, live }: TablePair): boolean {
  return !live?.virtual && !wanted.entity.readOnly;
}
