import { sql } from 'kysely';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { isoText } from '../../../mapping/instant.js';
import type { Convert } from '../../../mapping/value-check.js';
import { type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { BASE_TYPES } from '../types/column-types.js';
import { arrayText } from './array-text.js';

export function storer({ type, items }: ColumnMeta): Convert | undefined {
  if (items) {
    return arrayText as Convert;
  }
  return type === 'datetime' ? (isoText as Convert) : undefined;
}

/**
 * A parameter usually takes the type of the column beside it. Whole numbers and JSON are cast, since an existing int4
 * column would refuse a large number, and a json column has no operators.
 */
export function typed({ type }: ColumnMeta, pick: ParameterSource, suffix = ''): Sql {
  const cast = ['integer', 'bigint', 'json'].includes(type) ? `::${BASE_TYPES[type]}${suffix}` : '';
  return sql`${parameter(pick)}${sql.raw(cast)}`;
}
