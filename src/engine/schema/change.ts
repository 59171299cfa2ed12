import type { ValueType } from '../../mapping/value-check.js';
import type { Column, Constraint, Table } from './tables.js';

/** A column whose values go from one type to another. */
export interface Conversion {
  table: string;
  column: string;
  from: ValueType;
  to: ValueType;
}

/** One change to a schema, in the names that hold when its turn comes. Each step of a migration makes one or more. */
export type Change = { table: string } & (
  | { kind: 'createTable'; definition: Table }
  | { kind: 'dropTable' }
  | { kind: 'renameTable'; to: string }
  | { kind: 'addColumn'; column: Column }
  | { kind: 'dropColumn'; column: string }
  | { kind: 'renameColumn'; column: string; to: string }
  | (Conversion & { kind: 'convertColumn'; fromType: string; toType: string; collation?: string | undefined })
  /** An adopted column is declared anew. Its values stay as they are, and must read as the new type. */
  | (Conversion & { kind: 'redeclareColumn' })
  | { kind: 'setNullable'; column: string; nullable: boolean }
  | { kind: 'setDefault'; column: string; from: string | undefined; to: string | undefined }
  | { kind: 'fill'; column: string; value: string; where: string }
  | { kind: 'addConstraint'; constraint: Constraint }
  | { kind: 'dropConstraint'; constraint: Constraint }
  | { kind: 'addLabel'; column: string; type: string; label: string; before: string | undefined }
  // An engine adds the rest as it writes the SQL. In the last two, `table` is the view.
  | { kind: 'createEnum'; type: string; labels: readonly string[] }
  | { kind: 'dropEnum'; type: string }
  | { kind: 'dropView' }
  | { kind: 'createView' }
);

export type ChangeOf<Kind extends Change['kind']> = Extract<Change, { kind: Kind }>;

/** The statements that carry out some changes. */
export interface Rendered {
  changes: readonly Change[];
  statements: string[];
}

/** The steps for a list of changes. */
export interface Rendering {
  steps: Rendered[];
  /** A sentence for each view or trigger that would stop working, as far as the engine can tell beforehand. */
  breaks: string[];
}

export function changesOf<Kind extends Change['kind']>(changes: readonly Change[], ...kinds: Kind[]): ChangeOf<Kind>[] {
  return changes.filter((change): change is ChangeOf<Kind> => kinds.includes(change.kind as Kind));
}

export function isForeignKeyChange(change: Change): change is ChangeOf<'addConstraint' | 'dropConstraint'> {
  return 'constraint' in change && change.constraint.kind === 'foreignKey';
}
