import { quoteName } from '../sql-text.js';

/** A column, as a database has it or should. */
export interface Column {
  name: string;
  /** In the engine's own words. */
  type: string;
  nullable: boolean;
  /** As SQL. */
  default?: string | undefined;
  /** The table counts it up by itself. */
  increment?: boolean;
  /** Its counter takes no value from a write. */
  alwaysCounts?: boolean;
  computed?: boolean;
  /** The SQL that computes it, for a column that is to be made. */
  formula?: string | undefined;
  /** As SQL, where a live text column has one. */
  collation?: string | undefined;
  /** The domain that its type comes from, whose constraints a new type would lose. */
  domain?: string;
  /** That domain refuses NULL, whatever `nullable` says of the column itself. */
  domainIsRequired?: boolean;
  /** As SQL. It applies where the column has no default of its own. */
  domainDefault?: string;
  /** Not declared: the rowid of a table without a key. */
  implicit?: boolean;
  /** Views and other objects that keep it from being dropped. */
  dependents?: readonly string[];
  /** Those of them that a conversion cannot drop and make again by itself. */
  fixedDependents?: readonly string[];
  /** The values of its type, where that is an enum of the engine's own. */
  labels?: readonly string[] | undefined;
}

interface ConstraintBase {
  /** The name of a check or a foreign key may be empty. */
  name: string;
  /** It exists but has no effect: an index whose build failed, or a constraint that is not enforced. */
  inactive?: boolean;
}

/** One column or expression of an index. */
export interface IndexPart {
  column?: string | undefined;
  /** The expression, or the column's quoted name. */
  sql: string;
  descending: boolean;
  /** The collation that a live part is sorted by, as SQL, on an engine that leaves it out of `sql`. */
  collation?: string | undefined;
  /** It is a column under another collation than the column's own. */
  isRecollated?: boolean | undefined;
  /** Sought expressions that the engine stores as this plain column, such as `name::text`. */
  aliases?: readonly string[] | undefined;
}

export interface Index extends ConstraintBase {
  kind: 'index';
  parts: readonly IndexPart[];
  /** The columns of an ordinary index. One with an expression, a collation or a method of its own has none. */
  columns: readonly string[];
  unique: boolean;
  where?: string | undefined;
  /** The method, where it is not the engine's usual one. */
  using?: string | undefined;
  /** Columns that it stores but is not ordered by. */
  included?: readonly string[];
}

export interface Check extends ConstraintBase {
  kind: 'check';
  sql: string;
}

export interface ForeignKey extends ConstraintBase {
  kind: 'foreignKey';
  columns: readonly string[];
  table: string;
  references: readonly string[];
  onDelete: string;
  onUpdate: string;
  /** It is checked at the commit, and not after each statement. */
  deferrable: boolean;
}

export type Constraint = Index | Check | ForeignKey;

export interface Table {
  /** With its `schema`, if it has one: `auth.users`. */
  name: string;
  /** Only for a table outside the schema of the connection. */
  schema?: string | undefined;
  columns: readonly Column[];
  primaryKey: readonly string[];
  constraints: readonly Constraint[];
  /** A view or a virtual table, which can be mapped but not migrated. */
  virtual?: boolean;
  strict?: boolean;
  /** Views and triggers elsewhere that keep it from being dropped. */
  dependents?: readonly string[];
  triggers?: readonly string[];
}

/** Finds a table, a column or a constraint by its name, as the engine whose `foldName` is given would. */
export function findNamed<T extends { name: string }>(
  list: readonly T[],
  name: string,
  foldName: (name: string) => string,
): T | undefined {
  const folded = foldName(name);
  return list.find((each) => foldName(each.name) === folded);
}

export function foreignKeysOf({ constraints }: Pick<Table, 'constraints'>): ForeignKey[] {
  return constraints.filter((constraint) => constraint.kind === 'foreignKey');
}

/** Whether a constraint keeps any two rows from agreeing in its `columns`. */
export function isUniqueKey(constraint: Constraint): constraint is Index {
  return constraint.kind === 'index' && constraint.unique && !constraint.where && constraint.columns.length > 0;
}

/** A live table as SQL names it. */
export function tableSql({ name, schema }: Pick<Table, 'name' | 'schema'>): string {
  return schema === undefined ? quoteName(name) : `${quoteName(schema)}.${quoteName(name.slice(schema.length + 1))}`;
}
