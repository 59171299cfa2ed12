import type { Column, ForeignKey, Index, Table } from '../../engine/schema/tables.js';
import type { ValueType } from '../../mapping/value-check.js';

export interface FoundColumn extends Column {
  valueType: ValueType;
  /** Whether mirrorm made it, and so recorded its type. */
  isOwn: boolean;
  /** What it holds that the type which it suggests cannot read or save. */
  misfit?: string;
  /** Its default, where that is a plain value or `'now'`. */
  value?: unknown;
  /** Any other default, or its formula, where an empty database can run that SQL. */
  sql?: string | undefined;
}

export type FoundIndexPart = ({ column: FoundColumn } | { expression: string }) & { descending: boolean };

export interface FoundIndex extends Pick<Index, 'unique' | 'where' | 'using'> {
  parts: FoundIndexPart[];
  /** Empty for an index with an expression or a method of its own, which cannot serve as a key. */
  columns: FoundColumn[];
}

export interface FoundKey extends Pick<ForeignKey, 'onDelete' | 'onUpdate' | 'deferrable'> {
  columns: FoundColumn[];
  parent: FoundTable;
  references: FoundColumn[];
  /** Whether an index starts with these columns. */
  indexed: boolean;
}

/** What of a table can be mapped. */
export interface FoundTable {
  /** With its `schema`, if it has one: `auth.users`. */
  name: string;
  schema: string | undefined;
  bareName: string;
  /** A view, a virtual table or a table without a key. */
  readOnly: boolean;
  hasTriggers: boolean;
  columns: FoundColumn[];
  /** Only a read-only table may have none. */
  key: FoundColumn[];
  indexes: FoundIndex[];
  /** Only those that mirrorm made, which it would drop if the entity did not declare them. */
  checks: string[];
  foreignKeys: FoundKey[];
}

export interface Findings {
  tables: FoundTable[];
  /** What could not be mapped, and why. */
  notes: string[];
}

export function sameColumns(a: readonly FoundColumn[], b: readonly FoundColumn[]): boolean {
  return a.length === b.length && a.every((column) => b.includes(column));
}

export function isUniqueIn(table: FoundTable, columns: readonly FoundColumn[]): boolean {
  const uniqueIndexes = table.indexes.filter(({ unique, where }) => unique && !where);
  return sameColumns(table.key, columns) || uniqueIndexes.some((index) => sameColumns(index.columns, columns));
}

/** The name of a table without its schema. */
export function bareNameOf({ name, schema }: Table): string {
  return schema === undefined ? name : name.slice(schema.length + 1);
}
