import { QueryError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { columnPart } from '../../schema/standard-ddl.js';
import { StatementReader } from '../../schema/statements.js';
import type { Column, ForeignKey, Index, IndexPart, Table } from '../../schema/tables.js';
import {
  codeTokens,
  foldAscii,
  isWord,
  mentions,
  sourceOf,
  splitList,
  type Token,
  withoutOuterParentheses,
} from '../../sql-text.js';
import { notHelperIndex } from '../dialect/spelling/table-indexes.js';
import { TableText } from './table-text.js';

const TABLES = `select name, type, wr, strict from pragma_table_list
  where schema = 'main' and type <> 'shadow' and name not like 'sqlite\\_%' escape '\\' order by name`;

const COLUMNS = `select t.value, c.name, c.type, c."notnull", c.dflt_value, c.pk, c.hidden
  from json_each(?) t, pragma_table_xinfo(t.value) c where c.hidden <> 1`;

const INDEXES = `select t.value, i.name, i."unique", i.origin, i.partial,
    (select json_group_array(json_array(name, "desc") order by seqno) from pragma_index_xinfo(i.name) where key)
  from json_each(?) t, pragma_index_list(t.value) i where ${notHelperIndex('i.name')} order by i.name`;

const FOREIGN_KEYS = `select t.value, k."table", lower(k.on_delete), lower(k.on_update),
    json_group_array(k."from" order by k.seq), json_group_array(k."to" order by k.seq)
  from json_each(?) t, pragma_foreign_key_list(t.value) k group by t.value, k.id order by k.id desc`;

type TableRow = [name: string, type: string, withoutRowid: number, strict: number];
type ColumnRow = [name: string, type: string, notNull: number, value: string | null, inKey: number, hidden: number];
type IndexRow = [name: string, unique: number, origin: string, partial: number, parts: string];
type KeyRow = [parent: string, onDelete: string, onUpdate: string, columns: string, references: string];

/** An entry of `sqlite_schema`. */
export interface SchemaObject {
  type: string;
  name: string;
  table: string;
  sql: string;
}

/** All that SQLite tells of a schema. The rows are by the name of their table, in lower case. */
interface SchemaRows {
  sqlOf: Map<string, string>;
  viewsAndTriggers: SchemaObject[];
  columns: Map<string, ColumnRow[]>;
  indexes: Map<string, IndexRow[]>;
  keys: Map<string, KeyRow[]>;
}

export const SCHEMA_OBJECTS = `select type, name, tbl_name, sql from sqlite_schema
  where sql is not null and ${notHelperIndex('name')} order by rowid`;

export async function schemaObjects(connection: Connection): Promise<SchemaObject[]> {
  return toSchemaObjects((await connection.raw(SCHEMA_OBJECTS)).rows);
}

export function toSchemaObjects(rows: readonly unknown[]): SchemaObject[] {
  return (rows as [string, string, string, string][]).map(([type, name, table, sql]) => ({ type, name, table, sql }));
}

export function isVirtualTable({ sql }: SchemaObject): boolean {
  return /^create virtual /i.test(sql);
}

export async function inspect(connection: Connection): Promise<Table[]> {
  const listed = (await connection.raw(TABLES)).rows as TableRow[];
  const objects = await schemaObjects(connection);
  const ordinary = listed.filter(([, type]) => type === 'table').map(([name]) => name);
  const rows: SchemaRows = {
    sqlOf: new Map(objects.filter(({ type }) => type !== 'trigger').map(({ name, sql }) => [name, sql])),
    viewsAndTriggers: objects.filter(({ type }) => type === 'view' || type === 'trigger'),
    columns: await rowsByTable(connection, COLUMNS, ordinary),
    indexes: await rowsByTable(connection, INDEXES, ordinary),
    keys: await rowsByTable(connection, FOREIGN_KEYS, ordinary),
  };
  for (const [name] of listed.filter(([, type]) => type !== 'table')) {
    rows.columns.set(foldAscii(name), await columnsOfView(connection, name));
  }
  return listed.map((row) => toTable(row, rows));
}

async function rowsByTable<Row>(connection: Connection, query: string, tables: string[]): Promise<Map<string, Row[]>> {
  const groups = new Map<string, Row[]>(tables.map((table) => [foldAscii(table), []]));
  for (const [table, ...row] of (await connection.raw(query, [JSON.stringify(tables)])).rows) {
    groups.get(foldAscii(table as string))!.push(row as Row);
  }
  return groups;
}

/** A view over a table that is gone, or a virtual table of an unknown module, has no columns to tell. */
async function columnsOfView(connection: Connection, name: string): Promise<ColumnRow[]> {
  try {
    return (await rowsByTable<ColumnRow>(connection, COLUMNS, [name])).get(foldAscii(name))!;
  } catch (error) {
    if (error instanceof QueryError) {
      return [];
    }
    throw error;
  }
}

function toTable([name, type, withoutRowid, strict]: TableRow, rows: SchemaRows): Table {
  const folded = foldAscii(name);
  const sql = rows.sqlOf.get(name)!;
  // Most tables have nothing that only their text tells, and reading it takes time.
  const text = type === 'table' && /check|constraint|collate|deferrable/i.test(sql) ? new TableText(sql) : undefined;
  const indexes = rows.indexes.get(folded) ?? [];
  const keyIsRowid = !withoutRowid && !indexes.some(([, , origin]) => origin === 'pk');
  const columns = rows.columns
    .get(folded)!
    .map((row) => toColumn(row, keyIsRowid, /collate/i.test(sql) ? text : undefined));
  const key = primaryKeyOf(name, rows);
  const rowid = key.length === 0 && type !== 'view' ? rowidName(columns.map((column) => column.name)) : undefined;
  const isOwn = (object: SchemaObject): boolean => foldAscii(object.table) === folded;
  return {
    name,
    columns: rowid
      ? [...columns, { name: rowid, type: 'INTEGER', nullable: false, increment: true, implicit: true }]
      : columns,
    primaryKey: rowid ? [rowid] : key,
    constraints: [
      ...indexes.filter(([, , origin]) => origin !== 'pk').map((row) => toIndex(row, rows.sqlOf.get(row[0]))),
      ...(text?.checks() ?? []),
      ...(rows.keys.get(folded) ?? []).map((row) => toForeignKey(row, text, rows)),
    ],
    virtual: type !== 'table',
    strict: strict === 1,
    triggers: rows.viewsAndTriggers.filter((each) => each.type === 'trigger' && isOwn(each)).map((each) => each.name),
    get dependents() {
      return rows.viewsAndTriggers
        .filter((object) => !isOwn(object) && mentions(object.sql, name))
        .map((object) => `${object.type} ${object.name}`);
    },
  };
}

function toColumn(
  [name, type, notNull, value, inKey, hidden]: ColumnRow,
  keyIsRowid: boolean,
  text?: TableText,
): Column {
  return {
    name,
    type,
    nullable: !notNull && !inKey,
    default: value ?? undefined,
    increment: inKey === 1 && keyIsRowid,
    computed: hidden !== 0,
    collation: text?.collationOf(name),
  };
}

function primaryKeyOf(table: string, { columns }: SchemaRows): string[] {
  const placeInKey = ([, , , , place]: ColumnRow): number => place;
  return (columns.get(foldAscii(table)) ?? [])
    .filter(placeInKey)
    .sort((a, b) => placeInKey(a) - placeInKey(b))
    .map(([name]) => name);
}

/** The rowid has three names, and a column may take any of them. */
export function rowidName(columns: readonly string[]): string | undefined {
  return ['rowid', '_rowid_', 'oid'].find((name) => !columns.some((column) => foldAscii(column) === name));
}

/** An index that a UNIQUE clause made has no SQL. */
function toIndex([name, unique, , partial, list]: IndexRow, sql = ''): Index {
  const listed: [column: string | null, descending: number][] = JSON.parse(list);
  const needsText = partial || /collate/i.test(sql) || listed.some(([column]) => column === null);
  const { items, where } = needsText ? readIndexText(sql) : { items: [], where: undefined };
  const parts = listed.map(([column, descending], position): IndexPart => {
    const item = items[position] ?? [];
    // A collation that only the index declares is not the one that queries of the column use.
    if (column !== null && !item.some((token) => isWord(token, 'collate'))) {
      return columnPart(column, descending === 1);
    }
    const expression = isWord(item.at(-1), 'asc', 'desc') ? item.slice(0, -1) : item;
    return { sql: sourceOf(sql, withoutOuterParentheses(expression)), descending: descending === 1 };
  });
  const columns = parts.flatMap(({ column }) => column ?? []);
  return {
    kind: 'index',
    name,
    unique: unique === 1,
    parts,
    columns: columns.length === parts.length ? columns : [],
    where,
  };
}

function readIndexText(sql: string): { items: Token[][]; where: string | undefined } {
  const reader = new StatementReader(codeTokens(sql, true));
  reader.until('(');
  const items = splitList(reader.until(')'));
  return { items, where: reader.accept('where') ? sourceOf(sql, reader.rest()) : undefined };
}

function toForeignKey(
  [table, onDelete, onUpdate, from, to]: KeyRow,
  text: TableText | undefined,
  rows: SchemaRows,
): ForeignKey {
  const columns: string[] = JSON.parse(from);
  const references: string[] = JSON.parse(to);
  const written = text
    ?.foreignKeys()
    .find((key) => key.table === foldAscii(table) && `${key.columns}` === foldAscii(`${columns}`));
  return {
    kind: 'foreignKey',
    name: written?.name ?? '',
    columns,
    table,
    references: references[0] === null ? primaryKeyOf(table, rows) : references,
    onDelete,
    onUpdate,
    deferrable: written?.deferrable ?? false,
  };
}
