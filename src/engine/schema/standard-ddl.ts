import { quoteName, quoteNames } from '../sql-text.js';
import type { ChangeOf } from './change.js';
import type { Check, Constraint, ForeignKey, Index, IndexPart } from './tables.js';

/** How an engine writes the name of a table. */
export interface TableQuoting {
  quote(table: string): string;
  /** The name without its schema, unquoted. */
  bare(table: string): string;
  /** The name of an index, in the schema of its table. */
  quoteBeside(table: string, name: string): string;
}

const WITHOUT_SCHEMAS: TableQuoting = {
  quote: quoteName,
  bare: (table) => table,
  quoteBeside: (_table, name) => quoteName(name),
};

export function columnPart(column: string, descending = false): IndexPart {
  return { column, sql: quoteName(column), descending };
}

export function referencesSql(
  { table, references, onDelete, onUpdate, deferrable }: ForeignKey,
  names = WITHOUT_SCHEMAS,
): string {
  const clauses = [
    `REFERENCES ${names.quote(table)} (${quoteNames(references)})`,
    onDelete !== 'no action' && `ON DELETE ${onDelete.toUpperCase()}`,
    onUpdate !== 'no action' && `ON UPDATE ${onUpdate.toUpperCase()}`,
    deferrable && 'DEFERRABLE INITIALLY DEFERRED',
  ];
  return clauses.filter(Boolean).join(' ');
}

export function constraintSql(constraint: Check | ForeignKey, names = WITHOUT_SCHEMAS): string {
  const name = constraint.name && `CONSTRAINT ${quoteName(constraint.name)} `;
  if (constraint.kind === 'check') {
    return `${name}CHECK (${constraint.sql})`;
  }
  return `${name}FOREIGN KEY (${quoteNames(constraint.columns)}) ${referencesSql(constraint, names)}`;
}

export function createTableSql(
  table: string,
  items: readonly string[],
  constraints: readonly Constraint[],
  names = WITHOUT_SCHEMAS,
): string[] {
  const inline = constraints
    .filter((constraint) => constraint.kind !== 'index')
    .map((each) => constraintSql(each, names));
  const indexes = constraints.filter((constraint) => constraint.kind === 'index');
  return [
    `CREATE TABLE ${names.quote(table)} (\n  ${[...items, ...inline].join(',\n  ')}\n)`,
    ...indexes.map((index) => createIndexSql(names.quote(table), index)),
  ];
}

function createIndexSql(quotedTable: string, { name, parts, unique, using, where }: Index): string {
  const clauses = [
    `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${quoteName(name)} ON ${quotedTable}`,
    using && `USING ${quoteName(using)}`,
    `(${parts.map(partSql).join(', ')})`,
    where && `WHERE ${where}`,
  ];
  return clauses.filter(Boolean).join(' ');
}

function partSql({ column, sql, descending, collation, isRecollated }: IndexPart): string {
  const isExpression = column === undefined;
  const collate = collation !== undefined && (isExpression || isRecollated) ? ` COLLATE ${collation}` : '';
  return (isExpression ? `(${sql})` : sql) + collate + (descending ? ' DESC' : '');
}

export type StandardChange = ChangeOf<
  | 'dropTable'
  | 'renameTable'
  | 'dropColumn'
  | 'renameColumn'
  | 'setNullable'
  | 'setDefault'
  | 'fill'
  | 'addConstraint'
  | 'dropConstraint'
>;

/** The changes that both engines write alike. */
export function standardSql(change: StandardChange, names = WITHOUT_SCHEMAS): string {
  const table = names.quote(change.table);
  const alter = `ALTER TABLE ${table}`;
  const column = 'column' in change ? quoteName(change.column) : '';
  switch (change.kind) {
    case 'dropTable':
      return `DROP TABLE ${table}`;
    case 'renameTable':
      return `${alter} RENAME TO ${quoteName(names.bare(change.to))}`;
    case 'dropColumn':
      return `${alter} DROP COLUMN ${column}`;
    case 'renameColumn':
      return `${alter} RENAME COLUMN ${column} TO ${quoteName(change.to)}`;
    case 'setNullable':
      return `${alter} ALTER COLUMN ${column} ${change.nullable ? 'DROP' : 'SET'} NOT NULL`;
    case 'setDefault':
      return `${alter} ALTER COLUMN ${column} ${change.to === undefined ? 'DROP DEFAULT' : `SET DEFAULT ${change.to}`}`;
    case 'fill':
      return `UPDATE ${table} SET ${column} = ${change.value} WHERE ${change.where}`;
    case 'dropConstraint': {
      const { kind, name } = change.constraint;
      return kind === 'index'
        ? `DROP INDEX ${names.quoteBeside(change.table, name)}`
        : `${alter} DROP CONSTRAINT ${quoteName(name)}`;
    }
    case 'addConstraint': {
      const { constraint } = change;
      return constraint.kind === 'index'
        ? createIndexSql(table, constraint)
        : `${alter} ADD ${constraintSql(constraint, names)}`;
    }
  }
}
