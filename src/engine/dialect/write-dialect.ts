import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Convert } from '../../mapping/value-check.js';
import type { Connection } from '../connection.js';
import type { ColumnRef, ParameterSource, Sql } from './sql-parts.js';

/** A request to move the counter of an auto-increment key past a key that the application supplied. */
export interface CounterAdvance {
  entity: EntityMeta;
  key: number;
  /** A counter that is further behind than this stays where it is. */
  maxGap: number;
  inTransaction: boolean;
}

/** The SQL of writes that differs between engines. */
export interface WriteDialect {
  readonly maxParameters: number;
  /** The last step from a canonical value to a parameter. It refuses a value that the real column would change. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined;
  /** The milliseconds between two neighbouring times that a datetime column can hold. */
  timeStep(entity: EntityMeta, column: ColumnMeta): number;
  /** The exact sum, which fails where the column cannot hold it. */
  add(ref: ColumnRef, amount: ParameterSource): Sql;
  /** The value to assign, or the stored one where both are read alike, since that one may hold more than is read. */
  unlessUnchanged(ref: ColumnRef, value: Sql): Sql;
  /** Whether a filter on the primary key can never match two rows of the real table. */
  keyMatchesOneRow(entity: EntityMeta): boolean;
  /** Ends a SELECT whose rows will be updated. It keeps other writers out, but not new rows that point at these. */
  readonly lockForUpdate: Sql;
  /**
   * Whether two values of a column are stored alike. Only an engine has this whose conflict clause takes a stronger lock
   * as soon as it sets a unique column, even to the value that it has.
   */
  readonly isStoredAlike?: (left: Sql, right: Sql) => Sql;
  /** Whether a DELETE counts and returns a matching row that its own cascade reaches first. */
  readonly reportsCascadedRows: boolean;
  /** `'instead'` where a trigger may store a new row in the statement's place, and `'after'` where one may change it. */
  insertTriggers(entity: EntityMeta): 'instead' | 'after' | undefined;
  /** An expression for the counted key of the row that a trigger has just stored in an INSERT's place. */
  lastKey(key: ColumnRef): Sql;
  /** Whether the entity is a view for whose writes the engine counts no rows, and takes no alias in WHERE. */
  writesIndirectly(entity: EntityMeta): boolean;
  /** Whether the table makes up the entity's auto-increment key. */
  generatesKey(entity: EntityMeta): boolean;
  /** Stands before VALUES, so that a table that always generates its key takes the given one. */
  readonly overridingKey: Sql;
  returningKey(key: ColumnMeta): Sql;
  /** Puts the rows that one INSERT returned, each with only its counted key, into the order they were given in. */
  inInsertOrder(rows: unknown[][]): unknown[][];
  /**
   * For an engine whose counter moves for a supplied key even if a conflict keeps the row out. Call it in a transaction
   * ahead of such a write. The function that it gives takes the counter back to what the stored rows need.
   */
  readonly markCounter?: (connection: Connection, entity: EntityMeta) => Promise<(connection: Connection) => unknown>;
  /** For an engine whose counters ignore supplied keys. No rollback undoes it. */
  readonly advanceCounter?: (connection: Connection, advance: CounterAdvance) => Promise<'done' | 'tooFar'>;
}
