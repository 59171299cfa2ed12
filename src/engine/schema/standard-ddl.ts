import { quoteName, quoteNames } from '../sql-text.js';
import type { Change, Check, Constraint, ForeignKey } from './catalog.js';

export function referencesSql({ table, references, onDelete }: ForeignKey): string {
  return `REFERENCES ${quoteName(table)} (${quoteNames(references)})${onDelete === 'no action' ? '' : ` ON DELETE ${onDelete.toUpperCase()}`}`;
}

export function constraintSql(constraint: Check | ForeignKey): string {
  const name = constraint.name && `CONSTRAINT ${quoteName(constraint.name)} `;
  if (constraint.kind === 'check') {
    return `${name}CHECK (${constraint.sql})`;
  }
  return `${name}FOREIGN KEY (${quoteNames(constraint.columns)}) ${referencesSql(constraint)}`;
}

export function createTableSql(table: string, items: readonly string[], constraints: readonly Constraint[]): string[] {
  const inline = constraints.flatMap((constraint) => (constraint.kind === 'index' ? [] : constraintSql(constraint)));
  const indexes = constraints.filter(({ kind }) => kind === 'index');
  return [
    `CREATE TABLE ${quoteName(table)} (\n  ${[...items, ...inline].join(',\n  ')}\n)`,
    ...indexes.map((constraint) => standardSql({ kind: 'addConstraint', table, constraint })),
  ];
}

/** The changes that both engines write alike. */
export function standardSql(
  change: Exclude<Change, { kind: 'createTable' | 'addColumn' | 'convertColumn' | 'redeclareColumn' }>,
): string {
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
      if (constraint.kind !== 'index') {
        return `${alter} ADD ${constraintSql(constraint)}`;
      }
      const { name, columns, unique, where } = constraint;
      return `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${quoteName(name)} ON ${table} (${quoteNames(columns)})${where ? ` WHERE ${where}` : ''}`;
    }
  }
}
