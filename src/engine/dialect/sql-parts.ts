import { type RawBuilder, sql } from 'kysely';
import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';

export type Sql = RawBuilder<unknown>;

/** Picks one parameter out of the values of a call. SQL is compiled with these, so it serves every call of a shape. */
export type ParameterSource<T = unknown> = (values: readonly unknown[]) => T;

/** A column as one statement names it. */
export interface ColumnRef {
  entity: EntityMeta;
  column: ColumnMeta;
  sql: Sql;
}

/** Stands in compiled SQL where a value will be bound. */
export class Slot {
  constructor(readonly pick: ParameterSource) {}
}

export function parameter(pick: ParameterSource): Sql {
  return sql.val(new Slot(pick));
}
