import { statSync } from 'node:fs';
import { ForeignKeyViolationError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import type { Copying, Counter, Place } from '../../schema/copying.js';
import { type Column, findNamed, type Table } from '../../schema/tables.js';
import { codeTokens, foldAscii, isWord, quoteName, quoteNames } from '../../sql-text.js';
import type { SqliteConnection } from '../connection.js';
import { MEMORY } from '../location.js';
import { isVirtualTable, schemaObjects } from '../schema/inspect.js';
import { readRows } from './read-rows.js';
import { storer } from './storer.js';

export const sqliteCopying: Copying = {
  // SQLite has no tables of extensions, no policies and no inheritance, and any column holds any text.
  tablesOfExtensions: () => [],
  features: () => [],
  hasWholeDatabase: true,
  beginReading: () => {},
  ownRows: (_connection, { name }) => quoteName(name),
  allowMicroseconds: () => undefined,
  // Outside a STRICT table, ANY would turn text into numbers.
  sameType: (_connection, { strict }, { type }) => (strict && /^any$/i.test(type) ? 'BLOB' : type),
  takesAsStored: (to, from) => to.type === from.type,
  virtualTablesWithRows,
  placeOf,
  kindOf,
  readRows,
  asStored: (stored) => stored,
  isFinerThanMilliseconds,
  storer,
  whileLoading,
  inserter,
  counters,
  advanceCounters,
};

/** Through links, two paths may lead to one file. */
function placeOf(connection: Connection): Place | undefined {
  const file = (connection as SqliteConnection).handle.name;
  if (file === MEMORY) {
    return undefined;
  }
  const { dev, ino } = statSync(file, { bigint: true });
  return { identity: `${dev}:${ino}`, file };
}

async function kindOf(connection: Connection, { name }: Table): Promise<string> {
  const [type] = (await connection.raw('select type from pragma_table_list(?)', [name])).rows.flat();
  return type === 'view' ? 'view' : 'virtual table';
}

/**
 * The modules for full-text search keep rows in a table `_content`, and R*Tree in `_node`. With the option `content` the
 * text is kept elsewhere or not at all, and with `languageid` a row has a value that its columns do not show.
 */
async function virtualTablesWithRows(connection: Connection): Promise<Map<string, string>> {
  const shadows = (await connection.raw("select name from pragma_table_list where type = 'shadow'")).rows.flat();
  const tables = (await schemaObjects(connection))
    .filter(isVirtualTable)
    .filter(({ name }) => shadows.includes(`${name}_content`) || shadows.includes(`${name}_node`))
    .filter(({ sql }) => !/\b(content|languageid)\s*=/i.test(sql));
  return new Map(tables.map(({ name, sql }) => [name, sql]));
}

function isFinerThanMilliseconds({ name }: Column): string {
  const patterns = ['', '0', '00'].map((zeros) => `'*.[0-9][0-9][0-9]${zeros}[1-9]*'`);
  return patterns.map((pattern) => `${quoteName(name)} glob ${pattern}`).join(' or ');
}

/** A trigger cannot be switched off, so it is dropped and made again. Foreign keys are off during a migration. */
async function whileLoading(
  connection: Connection,
  tables: readonly Table[],
  work: () => Promise<void>,
): Promise<void> {
  const triggers = (await schemaObjects(connection)).filter(({ type }) => type === 'trigger');
  for (const { name } of triggers) {
    await connection.script(`drop trigger ${quoteName(name)}`);
  }
  await work();
  for (const { sql } of triggers) {
    await connection.script(sql);
  }
  for (const { name } of tables) {
    const [parent] = (
      await connection.raw('select parent from pragma_foreign_key_check(?) limit 1', [name])
    ).rows.flat();
    if (parent !== undefined) {
      const constraint = `from ${name} to ${parent}`;
      throw new ForeignKeyViolationError(`a row breaks the foreign key ${constraint}.`, { constraint });
    }
  }
}

function inserter(
  connection: Connection,
  table: Table,
  columns: readonly Column[],
): (rows: unknown[][]) => Promise<void> {
  const names = columns.map(({ name }) => name);
  // OR ABORT overrides a table's own ON CONFLICT clause, which could skip a row or replace a value.
  const statement = {
    sql: `insert or abort into ${quoteName(table.name)} (${quoteNames(names)}) values (${names.map(() => '?').join(', ')})`,
  };
  return async (rows) => {
    for (const row of rows) {
      connection.write(statement, row);
    }
  };
}

async function counters(connection: Connection, tables: readonly Table[]): Promise<Counter[]> {
  const exists = (await connection.raw("select 1 from sqlite_schema where name = 'sqlite_sequence'")).rows.length > 0;
  const rows = exists ? (await connection.raw('select name, cast(seq as integer) from sqlite_sequence')).rows : [];
  return (rows as [string, number | bigint][]).flatMap(([name, last]) => {
    const table = findNamed(tables, name, foldAscii);
    const key = table?.columns.find(({ increment }) => increment);
    return table && key ? { table: table.name, column: key.name, last: BigInt(last) } : [];
  });
}

/** Inserts have moved each counter past the keys already. */
async function advanceCounters(
  connection: Connection,
  tables: readonly Table[],
  wanted: readonly Counter[],
): Promise<Counter[]> {
  const counting = (await schemaObjects(connection))
    .filter(
      ({ type, sql }) => type === 'table' && codeTokens(sql, true).some((token) => isWord(token, 'autoincrement')),
    )
    .map(({ name }) => name);
  const missing: Counter[] = [];
  for (const counter of wanted) {
    const table = 'table' in counter ? tableCounting(tables, counter.table, counter.column) : undefined;
    if (table && counting.includes(table)) {
      await advance(connection, table, counter.last);
    } else {
      missing.push(counter);
    }
  }
  return missing;
}

function tableCounting(tables: readonly Table[], table: string, column: string): string | undefined {
  const columns = findNamed(tables, table, foldAscii)?.columns ?? [];
  return findNamed(columns, column, foldAscii)?.increment ? table : undefined;
}

async function advance(connection: Connection, table: string, last: bigint): Promise<void> {
  const { changes } = await connection.raw('update sqlite_sequence set seq = max(seq, ?) where name = ?', [
    last,
    table,
  ]);
  if (changes === 0) {
    await connection.raw('insert into sqlite_sequence (seq, name) values (?, ?)', [last, table]);
  }
}
