import { isWord, splitList, type Token } from '../sql-text.js';
import { StatementReader, statementsOf } from './statements.js';

/** Something that a statement does to the schema in so many words. Names are as the statement has them. */
export type Ddl = { schema?: string } & (
  | { kind: 'renameTable'; table: string; to: string }
  | { kind: 'renameColumn'; table: string; column: string; to: string }
  | { kind: 'dropColumn' | 'setType' | 'setRequired' | 'setOptional'; table: string; column: string }
  | { kind: 'dropTable' | 'alterTable' | 'createIndex' | 'reference'; table: string }
  | { kind: 'addConstraint' | 'dropConstraint'; table: string; name: string }
  /** An index, a trigger or a view. */
  | { kind: 'dropObject'; name: string }
);

export function readDdl(sql: string, brackets: boolean): Ddl[] {
  const found: Ddl[] = [];
  for (const statement of statementsOf(sql, brackets)) {
    found.push(...ddlOf(statement));
  }
  return found;
}

export function ddlOf(statement: readonly Token[]): Ddl[] {
  const reader = new StatementReader(statement);
  if (reader.accept('alter', 'table')) {
    return [...alterations(reader), ...references(statement)];
  }
  if (reader.accept('drop')) {
    return drops(reader);
  }
  if (reader.accept('create', 'index') || reader.accept('create', 'unique', 'index')) {
    reader.until('on');
    return [{ kind: 'createIndex', ...tableName(reader) }];
  }
  return reader.accept('create', 'table') ? references(statement) : [];
}

/** The column that an UPDATE sets first. */
export function updatedColumn(statement: readonly Token[]): (TableName & { column: string }) | undefined {
  const reader = new StatementReader(statement);
  if (!reader.accept('update')) {
    return undefined;
  }
  const table = tableName(reader);
  return reader.accept('set') ? { ...table, column: reader.name() } : undefined;
}

interface TableName {
  schema?: string;
  table: string;
}

/** Whether a statement's table is the one that a plan calls `name`, which may or may not hold its schema. */
export function isTable({ schema, table }: TableName, name: string): boolean {
  return name === table || name === `${schema}.${table}`;
}

function tableName(reader: StatementReader): TableName {
  reader.accept('if', 'exists');
  reader.accept('only');
  const { name, ...schema } = reader.qualifiedName();
  return { table: name, ...schema };
}

function objectName(reader: StatementReader): string {
  return tableName(reader).table;
}

function drops(reader: StatementReader): Ddl[] {
  const what = reader.name();
  const names = splitList(reader.rest()).map((item) => tableName(new StatementReader(item)));
  if (what === 'table') {
    return names.map((name) => ({ kind: 'dropTable', ...name }));
  }
  const isObject = ['index', 'trigger', 'view'].includes(what);
  return isObject ? names.map(({ table, ...schema }) => ({ kind: 'dropObject', name: table, ...schema })) : [];
}

function references(statement: readonly Token[]): Ddl[] {
  return statement.flatMap((token, position): Ddl[] =>
    isWord(token, 'references')
      ? [{ kind: 'reference', ...tableName(new StatementReader(statement.slice(position + 1, position + 4))) }]
      : [],
  );
}

function alterations(reader: StatementReader): Ddl[] {
  const { table, ...schema } = tableName(reader);
  return splitList(reader.rest()).map((item) => ({ ...alteration(table, new StatementReader(item)), ...schema }));
}

function alteration(table: string, reader: StatementReader): Ddl {
  if (reader.accept('rename', 'to')) {
    return { kind: 'renameTable', table, to: reader.name() };
  }
  if (reader.accept('add', 'constraint')) {
    return { kind: 'addConstraint', table, name: reader.name() };
  }
  if (reader.accept('drop', 'constraint')) {
    return { kind: 'dropConstraint', table, name: objectName(reader) };
  }
  const verb = reader.name();
  reader.accept('column');
  const column = objectName(reader);
  if (verb === 'rename' && reader.accept('to')) {
    return { kind: 'renameColumn', table, column, to: reader.name() };
  }
  if (verb === 'drop') {
    return { kind: 'dropColumn', table, column };
  }
  const kind = verb === 'alter' && columnAlteration(reader);
  return kind ? { kind, table, column } : { kind: 'alterTable', table };
}

function columnAlteration(reader: StatementReader): 'setType' | 'setRequired' | 'setOptional' | undefined {
  if (reader.accept('type') || reader.accept('set', 'data', 'type')) {
    return 'setType';
  }
  if (reader.accept('set', 'not', 'null')) {
    return 'setRequired';
  }
  return reader.accept('drop', 'not', 'null') ? 'setOptional' : undefined;
}
