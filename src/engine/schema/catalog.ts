import type { ValueType } from '../../mapping/value-check.js';
import type { Connection, MaybePromise } from '../connection.js';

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
  computed?: boolean;
  /** As SQL, where a live text column has one. */
  collation?: string | undefined;
  /** The domain that its type comes from, whose constraints a new type would lose. */
  domain?: string;
  /** Not declared: the rowid of a table without a key. */
  implicit?: boolean;
  /** Views and other objects that keep it from being converted or dropped. */
  dependents?: readonly string[];
}

/** An index on expressions, or with a collation or a method of its own, has no `columns` and its SQL as `where`. */
export interface Index {
  kind: 'index';
  name: string;
  columns: readonly string[];
  unique: boolean;
  where?: string | undefined;
}

/** The name of a check or a foreign key may be empty. */
export interface Check {
  kind: 'check';
  name: string;
  sql: string;
}

export interface ForeignKey {
  kind: 'foreignKey';
  name: string;
  columns: readonly string[];
  table: string;
  references: readonly string[];
  onDelete: string;
}

export type Constraint = Index | Check | ForeignKey;

export interface Table {
  name: string;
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

/** One change to a schema, in the names that hold when its turn comes. */
export type Change = { table: string } & (
  | { kind: 'createTable'; definition: Table }
  | { kind: 'dropTable' }
  | { kind: 'renameTable'; to: string }
  | { kind: 'addColumn'; column: Column }
  | { kind: 'dropColumn'; column: string }
  | { kind: 'renameColumn'; column: string; to: string }
  | {
      kind: 'convertColumn';
      column: string;
      from: ValueType;
      to: ValueType;
      fromType: string;
      toType: string;
      collation?: string | undefined;
    }
  /** An adopted column is declared anew. Its values stay as they are, and must read as the new type. */
  | { kind: 'redeclareColumn'; column: string; from: ValueType; to: ValueType }
  | { kind: 'setNullable'; column: string; nullable: boolean }
  | { kind: 'setDefault'; column: string; from: string | undefined; to: string | undefined }
  | { kind: 'fill'; column: string; value: string; where: string }
  | { kind: 'addConstraint' | 'dropConstraint'; constraint: Constraint }
);

/** The statements that carry out some changes. */
export interface Rendered {
  changes: readonly Change[];
  statements: string[];
}

/** SQL from a migration file, and the objects, by table and name, that the file lets go. */
export interface Script {
  sql: string;
  drops: readonly (readonly string[])[];
}

/** What a migration needs to know of an engine. */
export interface Catalog {
  /** Whether `[name]` is a quoted name. */
  readonly bracketsQuote: boolean;
  /** The form in which names are equal when the engine takes them for the same. */
  foldName(name: string): string;
  typeName(type: ValueType, table?: Table): string;
  /** What a declared type holds, if its name tells. */
  typeOf(declared: string): ValueType | undefined;
  /** Whether a column that mirrorm did not make can serve as it is. */
  fits(declared: string, type: ValueType): boolean;
  /** A canonical value as SQL. */
  literal(type: ValueType, value: unknown): string;
  now(type: ValueType): string;
  /** SQL for a column's value after a conversion that every row has been found to survive. */
  converted(column: string, from: ValueType, to: ValueType): string;
  /** All tables and views. An expression that means the same as one in `wanted` is spelled as it is there. */
  inspect(connection: Connection, wanted: readonly Table[]): Promise<Table[]>;
  /** The SQL of every object by its name, where the engine keeps it so that it is quick to read. */
  definitions?(connection: Connection): Promise<Map<string, string>>;
  /** What a column really holds, judging by its values too; or why it cannot be mapped. */
  detectType(connection: Connection, table: Table, column: Column): Promise<ValueType | string>;
  /** SQL for each list of changes after the lists before it; without a connection, for an empty database. */
  render(connection: Connection | undefined, lists: readonly (readonly Change[])[]): Promise<Rendered[][]>;
  /** Makes whatever must exist before the first table. */
  prepare(connection: Connection): MaybePromise<unknown>;
  /** Keeps other writers out of a table from the check of its rows to the end of the transaction. */
  lockTable(connection: Connection, table: string): MaybePromise<unknown>;
  /** Runs a script that people may have edited, and throws if it did harm that the engine lets pass. */
  guard(connection: Connection, script: Script, run: () => Promise<void>): Promise<void>;
}
