import type { Column } from '../../schema/tables.js';
import { codeTokens, quoteName } from '../../sql-text.js';

export function columnSql({ name, type, nullable, default: value, increment, collation, formula }: Column): string {
  const clauses = [
    `${quoteName(name)} ${type}`,
    collation && `COLLATE ${collation}`,
    increment ? 'PRIMARY KEY AUTOINCREMENT' : !nullable && 'NOT NULL',
    formula && `GENERATED ALWAYS AS (${formula})`,
    value !== undefined && `DEFAULT ${defaultSql(value)}`,
  ];
  return clauses.filter(Boolean).join(' ');
}

export function defaultSql(value: string): string {
  return isExpression(value) ? `(${value})` : value;
}

/** Whether a default is more than one literal. */
export function isExpression(value: string): boolean {
  return codeTokens(value, true).length > 1 && !/^([+-]?[\d.]+(e[+-]?\d+)?|x'\w*')$/i.test(value);
}
