import { mentions, quoteName } from '../../../sql-text.js';
import type { Handle, Prepared } from '../../driver.js';
import { helperSearchSql } from './helper-indexes.js';
import { isOddSql, oddRangesSql, oddRowsSql } from './odd-values.js';
import type { Spelling } from './spelling.js';
import { IS_TABLE, isIndexed, leadsIndex, TABLE_INDEXES, toTableIndex } from './table-indexes.js';

const TRIGGERS = "select sql from sqlite_schema where type = 'trigger'";
const FOLLOWS_PARENT = `select 1 from pragma_foreign_key_list(?) where "from" = ? collate nocase and on_update = 'CASCADE'`;
const COLUMN = 'select dflt_value, hidden from pragma_table_xinfo(?) where name = ? collate nocase';

/** One column, with the scale that its table has. */
export interface SearchedColumn {
  table: string;
  name: string;
  type: Spelling;
  /** Its affinity turns every number into text, also one that it is compared with. */
  holdsText: boolean;
}

/** Tells whether a column holds an odd value in the connection's open transaction. */
export interface OddSearch {
  /** An index answers, so asking costs next to nothing. */
  isIndexed: boolean;
  findsAny(): boolean;
}

/**
 * Gives nothing for a column that no index has, since knowing would gain nothing.
 * `rawWrites` counts the statements of this process that may have stored any spelling.
 */
export function oddSearch(handle: Handle, column: SearchedColumn, rawWrites: () => number): OddSearch | undefined {
  const { table, name, type } = column;
  const byHelper = prepareIfValid(handle, helperSearchSql(table, name, type));
  if (byHelper) {
    return indexedSearch(byHelper);
  }
  const indexes = (handle.prepare(TABLE_INDEXES).raw().all(table) as unknown[][]).map(toTableIndex);
  // A view or a virtual table may have indexes behind it.
  if (!isIndexed(indexes, name) && handle.prepare(IS_TABLE).pluck().get(table)) {
    return undefined;
  }
  const select = (condition: string): string => `select 1 from ${quoteName(table)} where ${condition}`;
  const mayProbe = leadsIndex(indexes, name) && (!column.holdsText || type.words !== undefined);
  const ranges = mayProbe ? oddRangesSql(type, quoteName(name)) : undefined;
  const conditions = ranges ?? [oddRowsSql(type, quoteName(name))];
  const search = prepareIfValid(handle, `${conditions.map(select).join(' union all ')} limit 1`);
  if (search && ranges) {
    return indexedSearch(search);
  }
  return search && rememberedSearch(search, changeMark(handle, column, rawWrites));
}

/** If the index has been dropped since, the search cannot rule odd values out. */
function indexedSearch(search: Prepared): OddSearch {
  const findsAny = (): boolean => search.get() !== undefined;
  return { isIndexed: true, findsAny: () => unlessMissing(findsAny) ?? true };
}

/** This search reads the whole column, so its answer stands until something may have changed it. */
function rememberedSearch(search: Prepared, currentMark: () => number): OddSearch {
  let searchedAt: number | undefined;
  let hasFound = false;
  const findsAny = (): boolean => {
    const mark = currentMark();
    if (mark !== searchedAt) {
      hasFound = search.get() !== undefined;
      searchedAt = mark;
    }
    return hasFound;
  };
  return { isIndexed: false, findsAny };
}

/** A number that changes whenever an odd value may have been stored. Its parts only ever count up. */
function changeMark(handle: Handle, column: SearchedColumn, rawWrites: () => number): () => number {
  const commitsOfOthers = handle.prepare('pragma data_version').pluck();
  const changedRows = handle.prepare('select total_changes()').pluck();
  const ownWrites = mayRespellOnWrite(handle, column) ? () => changedRows.get() as number : () => 0;
  return () => (commitsOfOthers.get() as number) + rawWrites() + ownWrites();
}

/** Whether a default, an expression, a trigger or a cascade may store an odd value when mirrorm writes. */
function mayRespellOnWrite(handle: Handle, { table, name, type }: SearchedColumn): boolean {
  const [fallback, isGenerated] = (handle.prepare(COLUMN).raw().get(table, name) ?? []) as [string?, number?];
  const triggers = handle.prepare(TRIGGERS).pluck().all() as string[];
  // Any of those may be behind a view.
  const isView = handle.prepare(IS_TABLE).pluck().get(table) === undefined;
  const followsParent = handle.prepare(FOLLOWS_PARENT).pluck().get(table, name) !== undefined;
  if (isView || followsParent || isGenerated || triggers.some((sql) => mentions(sql, table) && mayWrite(sql, name))) {
    return true;
  }
  const oddDefault = `select 1 from (select (${fallback ?? 'null'}) as c) where c is not null and (${isOddSql(type, 'c')})`;
  const test = prepareIfValid(handle, oddDefault);
  return test === undefined || test.get() !== undefined;
}

/** An INSERT need not name its columns. */
function mayWrite(trigger: string, column: string): boolean {
  return mentions(trigger, column) || mentions(trigger, 'into');
}

function prepareIfValid(handle: Handle, sql: string): Prepared | undefined {
  return unlessMissing(() => handle.prepare(sql).pluck());
}

/** Gives nothing where the SQL names what is missing. A lock or a fault of the file is thrown. */
function unlessMissing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (String((error as { code?: unknown }).code).startsWith('SQLITE_ERROR')) {
      return undefined;
    }
    throw error;
  }
}
