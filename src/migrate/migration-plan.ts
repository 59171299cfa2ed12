import type { Change, Rendered } from '../engine/schema/catalog.js';
import { MigrationError } from '../errors.js';
import { formatValueType } from '../mapping/conversion.js';
import { checkOptions } from '../validation/check-options.js';

/** One step of a migration. */
export interface MigrationStep {
  description: string;
  /** Its statements. Empty where only the bookkeeping changes, once the rows have been checked. */
  sql: string;
}

/** What a migration does. While there are blockers, it does nothing. */
export interface MigrationPlan {
  steps: MigrationStep[];
  /** What is worth knowing but needs no step, such as a column that is kept. */
  notices: string[];
  /** Why the migration is refused, and what to do about it. */
  blockers: string[];
}

/** Options of `migrate` and `planMigration`. */
export interface MigrateOptions {
  /** Tables and columns to drop with their data, by their names in the database: `['user.age', 'old_table']`. */
  drop?: readonly string[];
  /** Told what is being done, before each part that may take long. */
  onProgress?: (message: string) => void;
}

export function checkMigrateOptions(given: unknown): MigrateOptions {
  return checkOptions('migrate', given, ['drop', 'onProgress']);
}

export function toStep({ changes, statements }: Rendered): MigrationStep {
  return {
    description: changes.map(describeChange).join('; '),
    sql: statements.map((statement) => `${statement};`).join('\n'),
  };
}

export function refusal(reasons: readonly string[], cause?: unknown): MigrationError {
  const text =
    reasons.length === 1
      ? `${reasons[0]} `
      : `the migration is refused:${reasons.map((reason) => `\n  - ${reason}`).join('')}\n`;
  return new MigrationError(`${text}Nothing was changed.`, cause ? { cause } : undefined);
}

const CONSTRAINT_NAMES = { index: 'index', check: 'check', foreignKey: 'foreign key' };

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
      return `change ${table}.${change.column} from ${formatValueType(change.from)} to ${formatValueType(change.to)}`;
    case 'setNullable':
      return `make ${table}.${change.column} ${change.nullable ? 'nullable' : 'required'}`;
    case 'setDefault':
      return `${change.to === undefined ? 'remove' : 'set'} the default of ${table}.${change.column}`;
    case 'fill':
      return `fill ${table}.${change.column} with its default`;
    default: {
      const { constraint } = change;
      const kind =
        constraint.kind === 'index' && constraint.unique ? 'unique index' : CONSTRAINT_NAMES[constraint.kind];
      const subject = 'columns' in constraint ? `${table}.${constraint.columns.join(', ')}` : table;
      return `${change.kind === 'addConstraint' ? 'add' : 'drop'} ${kind} ${constraint.name} on ${subject}`;
    }
  }
}
