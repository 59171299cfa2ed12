import { QueryError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import type { Column, Constraint, ForeignKey, Index, Table } from '../../schema/catalog.js';
import { closing, codeTokens, foldAscii, isSign, mentions } from '../../sql-text.js';
import { TableText } from './table-text.js';

const TABLES = `select name, type, wr, strict from pragma_table_list
  where schema = 'main' and type <> 'shadow' and name not like 'sqlite\\_%' escape '\\' order by name`;

const COLUMNS = `select t.value, c.name, c.type, c."notnull", c.dflt_value, c.pk, c.hidden
  from json_each(?) t, pragma_table_xinfo(t.value) c where c.hidden <> 1`;

const INDEXES = `select t.value, i.name, i."unique", i.origin, i.partial,
    (select json_group_array(name order by seqno) from pragma_index_xinfo(i.name) where key),
    (select max(coll <> 'BINARY' collate nocase) from pragma_index_xinfo(i.name) where key)
  from json_each(?) t, pragma_index_list(t.value) i order by i.name`;

const FOREIGN_KEYS = `select t.value, k."table", lower(k.on_delete),
    json_group_array(k."from" order by k.seq), json_group_array(k."to" order by k.seq)
  from json_each(?) t, pragma_foreign_key_list(t.value) k group by t.value, k.id order by k.id desc`;

type Row = unknown[];

/** An entry of `sqlite_schema`. */
export interface SchemaObject {
  type: string;
  name: string;
  table: string;
  sql: string;
}

export async function schemaObjects(connection: Connection): Promise<SchemaObject[]> {
  const { rows } = await connection.raw(
    'select type, name, tbl_name, sql from sqlite_schema where sql is not null order by rowid',
  );
  return (rows as [string, string, string, string][]).map(([type, name, table, sql]) => ({ type, name, table, sql }));
}

export async function inspect(connection: Connection): Promise<Table[]> {
  const listed = (await connection.raw(TABLES)).rows as [string, string, number, number][];
  const objects = await schemaObjects(connection);
  const sqlOf = new Map(objects.filter(({ type }) => type !== 'trigger').map(({ name, sql }) => [name, sql]));
  const users = objects.filter(({ type }) => type === 'view' || type === 'trigger');
  const byTable = async (query: string, tables: string[]): Promise<Map<unknown, Row[]>> => {
    const groups = new Map<unknown, Row[]>(tables.map((table) => [table, []]));
    for (const [table, ...row] of (await connection.raw(query, [JSON.stringify(tables)])).rows) {
      groups.get(table)!.push(row);
    }
    return groups;
  };
  const ordinary = listed.filter(([, type]) => type === 'table').map(([name]) => name);
  const [columns, indexes, keys] = [
    await byTable(COLUMNS, ordinary),
    await byTable(INDEXES, ordinary),
    await byTable(FOREIGN_KEYS, ordinary),
  ];
  for (const [name] of listed.filter(([, type]) => type !== 'table')) {
    // A view over a table that is gone, or a virtual table of an unknown module, has no columns to tell.
    const found = await byTable(COLUMNS, [name]).catch((error) =>
      error instanceof QueryError ? undefined : Promise.reject(error),
    );
    columns.set(name, found?.get(name) ?? []);
  }
  const keyOf = (table: string): string[] => {
    const rows = columns.get(listed.find(([name]) => foldAscii(name) === foldAscii(table))?.[0]) ?? [];
    return rows
      .filter((row) => row[4])
      .sort((a, b) => Number(a[4]) - Number(b[4]))
      .map((row) => row[0] as string);
  };

  return listed.map(([name, type, withoutRowid, strict]): Table => {
    const sql = sqlOf.get(name)!;
    const text = type === 'table' && /check|constraint|collate/i.test(sql) ? new TableText(sql) : undefined;
    const indexRows = indexes.get(name) ?? [];
    const isRowid = !withoutRowid && !indexRows.some((row) => row[2] === 'pk');
    const declared = columns.get(name)!.map(
      ([column, declaredType, notNull, value, inKey, hidden]): Column => ({
        name: column as string,
        type: declaredType as string,
        nullable: !notNull && !inKey,
        default: (value as string | null) ?? undefined,
        increment: inKey === 1 && isRowid,
        computed: hidden !== 0,
        collation: /collate/i.test(sql) ? text?.collationOf(column as string) : undefined,
      }),
    );
    const declaredKey = columns.get(name)!.some((row) => row[4]) ? keyOf(name) : [];
    const rowid = declaredKey.length === 0 && type !== 'view' && rowidName(declared.map((column) => column.name));
    const constraints: Constraint[] = [
      ...indexRows.filter((row) => row[2] !== 'pk').map((row) => toIndex(row, sqlOf.get(row[0] as string))),
      ...(text?.checks() ?? []),
      ...(keys.get(name) ?? []).map((row) => toForeignKey(row, text, keyOf)),
    ];
    const isOwn = (object: SchemaObject): boolean => foldAscii(object.table) === foldAscii(name);
    return {
      name,
      columns: rowid
        ? [...declared, { name: rowid, type: 'INTEGER', nullable: false, increment: true, implicit: true }]
        : declared,
      primaryKey: rowid ? [rowid] : declaredKey,
      constraints,
      virtual: type !== 'table',
      strict: strict === 1,
      triggers: users.filter((object) => object.type === 'trigger' && isOwn(object)).map((trigger) => trigger.name),
      get dependents() {
        return users
          .filter((object) => !isOwn(object) && mentions(object.sql, name))
          .map((object) => `${object.type} ${object.name}`);
      },
    };
  });
}

/** The rowid has three names, and a column may take any of them. */
export function rowidName(columns: readonly string[]): string | undefined {
  return ['rowid', '_rowid_', 'oid'].find((name) => !columns.some((column) => foldAscii(column) === name));
}

function toIndex([name, unique, , partial, list, collated]: Row, sql = ''): Index {
  const columns: (string | null)[] = JSON.parse(list as string);
  const index = { kind: 'index', name: name as string, unique: unique === 1 } as const;
  // A collation that the column itself declares is one that its queries use too.
  if (columns.includes(null) || (collated && /collate/i.test(sql))) {
    return { ...index, columns: [], where: sql };
  }
  const tokens = partial ? codeTokens(sql, true) : [];
  const condition =
    tokens[
      closing(
        tokens,
        tokens.findIndex((token) => isSign(token, '(')),
      ) + 2
    ];
  return { ...index, columns: columns as string[], where: partial ? sql.slice(condition!.start) : undefined };
}

function toForeignKey(
  [parent, onDelete, from, to]: Row,
  text: TableText | undefined,
  keyOf: (table: string) => string[],
): ForeignKey {
  const [table, columns, references] = [parent as string, JSON.parse(from as string), JSON.parse(to as string)];
  const named = text
    ?.foreignKeys()
    .find((key) => key.table === foldAscii(table) && `${key.columns}` === foldAscii(`${columns}`));
  const name = named?.name ?? '';
  return {
    kind: 'foreignKey',
    name,
    columns,
    table,
    references: references[0] === null ? keyOf(table) : references,
    onDelete: onDelete as string,
  };
}
