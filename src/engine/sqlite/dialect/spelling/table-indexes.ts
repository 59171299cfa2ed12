import { codeTokens, foldAscii, isWord, mentions, sourceOf } from '../../../sql-text.js';

/** One index of a table, as the file has it. */
export interface TableIndex {
  /** The column is `null` for an expression. */
  parts: [column: string | null, descending: number, collation: string][];
  where: string | undefined;
}

/** A condition that leaves out the helper indexes, by SQL for their name. */
export function notHelperIndex(name: string): string {
  return `(${name} not glob 'mirrorm_odd_*' and ${name} not glob 'mirrorm_order_*')`;
}

/** Takes a name, and gives no row for a view or a virtual table. */
export const IS_TABLE = "select 1 from pragma_table_list(?) where type = 'table'";

/** Takes the name of a table, and gives rows for `toTableIndex`. */
export const TABLE_INDEXES = `select
    (select json_group_array(json_array(name, "desc", upper(coll)) order by seqno) from pragma_index_xinfo(i.name) where key),
    (select sql from sqlite_schema where type = 'index' and name = i.name)
  from pragma_index_list(?) i where ${notHelperIndex('i.name')}`;

export function toTableIndex([parts, text]: readonly unknown[]): TableIndex {
  const sql = (text as string | null) ?? '';
  const tokens = codeTokens(sql, true);
  const where = tokens.findIndex((token) => isWord(token, 'where'));
  return {
    parts: JSON.parse(parts as string),
    where: where < 0 ? undefined : sourceOf(sql, tokens.slice(where + 1)),
  };
}

export function isIndexed(indexes: readonly TableIndex[], column: string): boolean {
  return indexes.some(
    ({ parts, where }) => parts.some(([name]) => isSameName(name, column)) || mentions(where ?? '', column),
  );
}

/** Whether an index over all rows starts with the column, and has that collation if one is given. */
export function leadsIndex(indexes: readonly TableIndex[], column: string, collation?: 'BINARY'): boolean {
  const firstParts = indexes.filter(({ where }) => where === undefined).map(({ parts }) => parts[0]!);
  return firstParts.some(([name, , its]) => isSameName(name, column) && its === (collation ?? its));
}

function isSameName(name: string | null, column: string): boolean {
  return name !== null && foldAscii(name) === foldAscii(column);
}
