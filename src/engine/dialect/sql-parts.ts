import { type RawBuilder, sql } from 'kysely';
import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';

export type Sql = RawBuilder<unknown>;

/**
 * A function that gives the value of one parameter, from the list of values that a call collected. SQL is compiled
 * with these functions in place of values, so one compiled statement serves every call of the same shape.
 */
export type ParameterSource<T = unknown> = (values: readonly unknown[]) => T;

/** A column as one statement names it. */
export interface ColumnRef {
  entity: EntityMeta;
  column: ColumnMeta;
  sql: Sql;
  /** The SQL is no stored column, but an expression of the column's type that already has the form of a sort key. */
  isExpression?: boolean;
}

/** Stands in compiled SQL where a value will be bound. */
export class Slot {
  constructor(readonly pick: ParameterSource) {}
}

export function parameter(pick: ParameterSource): Sql {
  return sql.val(new Slot(pick));
}
