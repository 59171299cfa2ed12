import { createHash } from 'node:crypto';
import { parseValueType } from '../../../../mapping/conversion.js';
import type { Connection } from '../../../connection.js';
import { codeTokens, foldAscii, isWord, quoteName } from '../../../sql-text.js';
import { decimalSortKeySql } from './decimal-sql.js';
import { oddRangesSql, oddRowsSql } from './odd-values.js';
import type { Spelling } from './spelling.js';
import {
  isIndexed,
  leadsIndex,
  notHelperIndex,
  TABLE_INDEXES,
  type TableIndex,
  toTableIndex,
} from './table-indexes.js';

// mirrorm keeps two kinds of helper index on the tables that it made, and on adopted ones whose entity asks for them.
// `mirrorm_odd_…` holds the odd values of one column, so it is normally empty. `mirrorm_order_…` repeats an index that
// has a decimal in text, in the order of the numbers. They only make calls faster: every answer is the same without them.

const HELPERS = `select name, tbl_name, sql from sqlite_schema where type = 'index' and not ${notHelperIndex('name')}`;
const HAS_RECORDS = "select 1 from sqlite_schema where name = 'mirrorm_tables'";
const RECORDS = `select t.name, r.record, (select json_group_array(name) from pragma_table_info(t.name))
  from mirrorm_tables r join sqlite_schema t on t.type = 'table' and t.name = r.name collate nocase order by t.name`;

type HelperRow = [name: string, table: string, sql: string];

/** A table, with the spellings of its columns by their folded names. One without any gets no helper index. */
export interface HelpedTable {
  name: string;
  types: Map<string, Spelling>;
}

/**
 * The statements that bring the helper indexes in line with the tables. It only reads, and usually gives none.
 * `mapped` counts for the adopted tables. One that is not among them keeps what it has.
 */
export async function helperIndexUpkeep(connection: Connection, mapped: readonly HelpedTable[]): Promise<string[]> {
  const tables = new Map([...mapped, ...(await ownTables(connection))].map((table) => [foldAscii(table.name), table]));
  const wanted = new Set<string>();
  for (const table of [...tables.values()].filter(({ types }) => types.size > 0)) {
    const indexes = (await connection.raw(TABLE_INDEXES, [table.name])).rows.map(toTableIndex);
    for (const statement of [...oddIndexes(table, indexes), ...orderIndexes(table, indexes)]) {
      wanted.add(statement);
    }
  }
  const helpers = (await connection.raw(HELPERS)).rows as HelperRow[];
  const present = new Set(helpers.map(([, , sql]) => sql));
  // An index goes along with a table that is renamed by hand, and its name may be needed for another.
  const isInTheWay = (name: string): boolean =>
    [...wanted].some((sql) => sql.startsWith(`CREATE INDEX ${quoteName(name)} `));
  const outdated = helpers.filter(
    ([name, table, sql]) => !wanted.has(sql) && (tables.has(foldAscii(table)) || isInTheWay(name)),
  );
  return [...outdated.map(dropSql), ...[...wanted].filter((statement) => !present.has(statement))];
}

/** Takes the helper indexes out of the way of a script. Only one that drops or renames something can meet them. */
export async function dropHelperIndexes(connection: Connection, script: string): Promise<void> {
  const tokens = codeTokens(script, true);
  if (!tokens.some((token) => isWord(token, 'drop', 'rename'))) {
    return;
  }
  const names = new Set(tokens.map(({ text }) => foldAscii(text)));
  const helpers = (await connection.raw(HELPERS)).rows as HelperRow[];
  for (const helper of helpers.filter(([, table]) => names.has(foldAscii(table)))) {
    await connection.script(dropSql(helper));
  }
}

/** A query that gives a row if the column holds an odd value. It compiles only if the column has its helper index. */
export function helperSearchSql(table: string, column: string, type: Spelling): string {
  const { name, where } = oddIndex(table, column, type);
  return `select 1 from ${quoteName(table)} indexed by ${name} where ${where} limit 1`;
}

/** Those in which the bookkeeping knows no adopted column. */
async function ownTables(connection: Connection): Promise<HelpedTable[]> {
  if ((await connection.raw(HAS_RECORDS)).rows.length === 0) {
    return [];
  }
  const rows = (await connection.raw(RECORDS)).rows as [string, string, string][];
  return rows.flatMap(([name, record, liveNames]) => {
    const columns: { name: string; type?: string }[] = JSON.parse(record).columns;
    if (columns.some(({ type }) => type === undefined)) {
      return [];
    }
    const live = new Set<string>(JSON.parse(foldAscii(liveNames)));
    const types = columns.map((column) => [foldAscii(column.name), parseValueType(column.type!)] as const);
    return { name, types: new Map(types.filter(([column]) => live.has(column))) };
  });
}

function oddIndexes({ name: table, types }: HelpedTable, indexes: readonly TableIndex[]): string[] {
  const searched = [...types].filter(([column, type]) => needsOddIndex(column, type, indexes));
  return searched.map(([column, type]) => {
    const { name, where } = oddIndex(table, column, type);
    return `CREATE INDEX ${name} ON ${quoteName(table)} (${quoteName(column)}) WHERE ${where}`;
  });
}

/** A column without an index is tested row by row as it is read. Only the quick sum of decimals must know beforehand. */
function needsOddIndex(column: string, type: Spelling, indexes: readonly TableIndex[]): boolean {
  if (['text', 'blob', 'json'].includes(type.type) || (oddRangesSql(type, column) && leadsIndex(indexes, column))) {
    return false;
  }
  return (type.scale !== undefined && !type.isNumber) || isIndexed(indexes, column);
}

function oddIndex(table: string, column: string, type: Spelling): { name: string; where: string } {
  const where = oddRowsSql(type, quoteName(foldAscii(column)));
  return { name: helperName(`odd_${table}_${column}`, table, where), where };
}

function orderIndexes({ name: table, types }: HelpedTable, indexes: readonly TableIndex[]): string[] {
  const isDecimal = (column: string | null): boolean => {
    const type = types.get(foldAscii(column ?? ''));
    return type?.type === 'decimal' && !type.isNumber;
  };
  return indexes.flatMap(({ parts, where }) => {
    if (parts.some(([column]) => column === null) || !parts.some(([column]) => isDecimal(column))) {
      return [];
    }
    const keys = parts.map(([column, descending]) => {
      const key = isDecimal(column) ? decimalSortKeySql(quoteName(column!)) : quoteName(column!);
      return descending ? `${key} DESC` : key;
    });
    const definition = `(${keys.join(', ')})${where === undefined ? '' : ` WHERE ${where}`}`;
    const name = helperName(`order_${table}_${parts.map(([column]) => column).join('_')}`, table, definition);
    return `CREATE INDEX ${name} ON ${quoteName(table)} ${definition}`;
  });
}

/** The hash tells apart what the label does not, such as `a_b.c` and `a.b_c`, or two scales of one column. */
function helperName(label: string, table: string, definition: string): string {
  const hash = createHash('sha256')
    .update(`${foldAscii(table)}\0${definition}`)
    .digest('hex');
  return quoteName(`mirrorm_${foldAscii(label)}_${hash.slice(0, 8)}`);
}

function dropSql([name]: HelperRow): string {
  return `DROP INDEX ${quoteName(name)}`;
}
