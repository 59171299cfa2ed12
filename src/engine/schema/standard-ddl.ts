import { quoteName, quoteNames } from '../sql-text.js';
import type { Change, ChangeOf } from './change.js';
import type { Check, Constraint, ForeignKey, Index, IndexPart } from './tables.js';

export function columnPart(column: string, descending = false): IndexPart {
  return { column, sql: quoteName(column), descending };
}

export function referencesSql({ table, references, onDelete, onUpdate, deferrable }: ForeignKey): string {
  const clauses = [
    `REFERENCES ${quoteName(table)} (${quoteNames(references)})`,
    onDelete !== 'no action' && `ON DELETE ${onDelete.toUpperCase()}`,
    onUpdate !== 'no action' && `ON UPDATE ${onUpdate.toUpperCase()}`,
    deferrable && 'DEFERRABLE INITIALLY DEFERRED',
  ];
  return clauses.filter(Boolean).join(' ');
}

export function constraintSql(constraint: Check | ForeignKey): string {
  const name = constraint.name && `CONSTRAINT ${quoteName(constraint.name)} `;
  if (constraint.kind === 'check') {
    return `${name}CHECK (${constraint.sql})`;
  }
  return `${name}FOREIGN KEY (${quoteNames(constraint.columns)}) ${referencesSql(constraint)}`;
}

export function createTableSql(table: string, items: readonly string[], constraints: readonly Constraint[]): string[] {
  const inline = constraints.filter((constraint) => constraint.kind !== 'index').map(constraintSql);
  const indexes = constraints.filter((constraint) => constraint.kind === 'index');
  return [
    `CREATE TABLE ${quoteName(table)} (\n  ${[...items, ...inline].join(',\n  ')}\n)`,
    ...indexes.map((index) => createIndexSql(table, index)),
  ];
}

function createIndexSql(table: string, { name, parts, unique, using, where }: Index): string {
  const partSql = ({ column, sql, descending }: IndexPart): string =>
    (column === undefined ? `(${sql})` : sql) + (descending ? ' DESC' : '');
  const clauses = [
    `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${quoteName(name)} ON ${quoteName(table)}`,
    using && `USING ${quoteName(using)}`,
    `(${parts.map(partSql).join(', ')})`,
    where && `WHERE ${where}`,
  ];
  return clauses.filter(Boolean).join(' ');
}

type EngineSpecific = ChangeOf<'createTable' | 'addColumn' | 'convertColumn' | 'redeclareColumn'>;

/** The changes that both engines write alike. */
export function standardSql(change: Exclude<Change, EngineSpecific>): string {
  const table = quoteName(change.table);
  const alter = `ALTER TABLE ${table}`;
  const column = 'column' in change ? quoteName(change.column) : '';
  switch (change.kind) {
    case 'dropTable':
      return `DROP TABLE ${table}`;
    case 'renameTable':
      return `${alter} RENAME TO ${quoteName(change.to)}`;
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
      return kind === 'index' ? `DROP INDEX ${quoteName(name)}` : `${alter} DROP CONSTRAINT ${quoteName(name)}`;
    }
    case 'addConstraint': {
      const { constraint } = change;
      return constraint.kind === 'index'
        ? createIndexSql(change.table, constraint)
        : `${alter} ADD ${constraintSql(constraint)}`;
    }
  }
}
