import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Convert } from '../../mapping/value-check.js';
import type { Connection, MaybePromise } from '../connection.js';

import type { ColumnRef, ParameterSource, Sql } from './sql-parts.js';

/** The SQL of writes that differs between engines. */
export interface WriteDialect {
  readonly maxParameters: number;
  /** The last step from a canonical value to a parameter, where there is one. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined;
  /** The exact sum, which fails where it leaves the column's range. */
  add(ref: ColumnRef, amount: ParameterSource): Sql;
  /** Whether the table makes up the entity's auto-increment key. */
  generatesKey(entity: EntityMeta): boolean;
  returningKey(key: ColumnMeta): Sql;
  /** Puts the rows that one INSERT returned, each with only its counted key, into the order they were given in. */
  inInsertOrder(rows: unknown[][]): unknown[][];
  /** Where explicit keys do not move the counter by themselves, moves it past one. */
  readonly reserveKey?: (connection: Connection, entity: EntityMeta, key: number) => MaybePromise<unknown>;
}
