import type { Change, ChangeOf, Conversion } from '../../engine/schema/change.js';
import type { Intent } from '../../engine/schema/proof.js';
import type { Constraint } from '../../engine/schema/tables.js';
import { formatValueType } from '../../mapping/conversion.js';

export function scriptOf(statements: readonly string[]): string {
  return statements.map((statement) => `${statement};`).join('\n');
}

export function describeStep(changes: readonly Change[]): string {
  return changes.map(describeChange).join('; ');
}

export function describeChange(change: Change): string {
  const { table } = change;
  switch (change.kind) {
    case 'createTable':
      return `create table ${table}`;
    case 'dropTable':
      return `drop table ${table}`;
    case 'renameTable':
      return `rename table ${table} to ${change.to}`;
    case 'addColumn':
      return `add column ${table}.${change.column.name}`;
    case 'dropColumn':
      return `drop column ${table}.${change.column}`;
    case 'renameColumn':
      return `rename column ${table}.${change.column} to ${change.to}`;
    case 'convertColumn':
    case 'redeclareColumn':
      return describeConversion(change);
    case 'setNullable':
      return `make ${table}.${change.column} ${change.nullable ? 'nullable' : 'required'}`;
    case 'setDefault':
      return `${change.to === undefined ? 'remove' : 'set'} the default of ${table}.${change.column}`;
    case 'fill':
      return `fill ${table}.${change.column} with its default`;
    case 'createEnum':
      return `create type ${change.type}`;
    case 'dropEnum':
      return `drop type ${change.type}`;
    case 'addLabel':
      return `add the value '${change.label}' to the type of ${table}.${change.column}`;
    case 'dropView':
      return `drop view ${table} for the change of type`;
    case 'createView':
      return `make view ${table} again`;
    case 'addConstraint':
      return `add ${describeConstraint(change)}`;
    case 'dropConstraint':
      return `drop ${describeConstraint(change)}`;
  }
}

export function describeConversion({ kind, table, column, from, to }: Conversion & Pick<Change, 'kind'>): string {
  const [before, after] = [formatValueType(from), formatValueType(to)];
  return kind === 'redeclareColumn' && before === after
    ? `change the allowed values of ${table}.${column}`
    : `change ${table}.${column} from ${before} to ${after}`;
}

function describeConstraint({ table, constraint }: ChangeOf<'addConstraint' | 'dropConstraint'>): string {
  const columns = subjectOf(constraint);
  return `${kindOf(constraint)} ${constraint.name} on ${columns ? `${table}.${columns}` : table}`;
}

function kindOf(constraint: Constraint): string {
  if (constraint.kind === 'index') {
    return constraint.unique ? 'unique index' : 'index';
  }
  return constraint.kind === 'check' ? 'check' : 'foreign key';
}

function subjectOf(constraint: Constraint): string {
  if (constraint.kind === 'index') {
    return constraint.parts
      .map(({ column, sql, descending }) => (column ?? sql) + (descending ? ' desc' : ''))
      .join(', ');
  }
  return constraint.kind === 'check' ? '' : constraint.columns.join(', ');
}

/**
 * A generated file has each step's description as a comment. It is the only place where the file says which parts of a
 * rebuilt table it means to change, so these phrases of `describeChange` belong to the file format.
 */
export function declaredIn(comments: readonly string[]): Intent['declared'] {
  const descriptions = comments.flatMap((comment) => comment.split('; '));
  const subjects = (pattern: RegExp): string[] => descriptions.flatMap((text) => pattern.exec(text)?.[1] ?? []);
  return {
    types: subjects(/^change (.+) from \S+ to \S+$/),
    defaults: subjects(/^(?:set|remove) the default of (.+)$/),
    fills: subjects(/^fill (.+) with its default$/),
    views: subjects(/^make view (.+) again$/),
    foreignKeys: subjects(/^add foreign key (.+?) on /),
  };
}
