import { sql } from 'kysely';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { isoText } from '../../../mapping/instant.js';
import type { Convert } from '../../../mapping/value-check.js';
import { type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { BASE_TYPES } from '../column-types.js';

export function storer({ type }: ColumnMeta): Convert | undefined {
  return type === 'datetime' ? (isoText as Convert) : undefined;
}

/** Other parameters take the type of their column. These must not: an existing int4 or json column would refuse them. */
export function typed({ type }: ColumnMeta, pick: ParameterSource, suffix = ''): Sql {
  const cast = ['integer', 'bigint', 'json'].includes(type) ? `::${BASE_TYPES[type]}${suffix}` : '';
  return sql`${parameter(pick)}${sql.raw(cast)}`;
}
