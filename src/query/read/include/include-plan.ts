import { sql } from 'kysely';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../../engine/dialect/sql-parts.js';
import type { Join } from '../../../entity/resolve-joins.js';
import { decodeFailure } from '../../../mapping/hydrator.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { fromSlot } from '../../call.js';
import { joinedTables, ROOT, whereSql } from '../../filter/filter-sql.js';
import { identity } from '../../key.js';
import { orderJoins, orderSql } from '../order.js';
import type { ReadRequest } from '../read-request.js';
import { numbered, type ReadPlan, selection } from '../select.js';

export interface IncludePlan extends ReadPlan {
  /** The identity of the key of the parents that a row belongs to. */
  parentOf(row: unknown[]): unknown;
}

/** The query for a relation's rows. It takes the parents' keys as one more value, after those of the call. */
export function compileInclude(request: ReadRequest, join: Join): IncludePlan {
  const { model, call } = request;
  const { columns, values: ownValues, build } = selection(request);
  const { from, keys } = joinedTables(model, join, 0);
  const unselected = keys.filter((key) => join.link || !columns.includes(key.column));
  const values = [...ownValues, ...unselected.map((key) => key.sql)];
  const positionOf = (key: ColumnRef): number =>
    unselected.includes(key) ? ownValues.length + unselected.indexOf(key) : columns.indexOf(key.column);

  const ofParents = model.dialect.among(keys, fromSlot(call.values.length));
  const where = whereSql(model, request.where, request.withDeleted, [ofParents]);
  const source = sql`from ${from}${orderJoins(request.order)}${where}`;
  const isSliced = request.limit !== undefined || request.offset !== undefined;
  const query = isSliced ? sliceForEachParent(request, values, source, keys) : allRows(request, join, values, source);

  const plan = model.compile(query, [...columns, ...keys.map((key) => key.column)], values.length);
  return { ...plan, build, parentOf: parentReader(keys, keys.map(positionOf)) };
}

function allRows({ model, order }: ReadRequest, { relation }: Join, values: readonly Sql[], source: Sql): Sql {
  const select = sql`select ${numbered(values)} ${source}`;
  return relation.kind.endsWith('Many') ? sql`${select} ${orderSql(model, order)}` : select;
}

/** Numbers the rows of each parent, and keeps those that `offset` and `limit` ask for. */
function sliceForEachParent(request: ReadRequest, values: readonly Sql[], source: Sql, keys: ColumnRef[]): Sql {
  const { model, order, limit, offset } = request;
  const skipped: ParameterSource<number> = offset === undefined ? () => 0 : fromSlot(offset);
  const last: ParameterSource<number> =
    limit === undefined ? () => Number.MAX_SAFE_INTEGER : (given) => skipped(given) + (given[limit] as number);

  const parent = sql.join(keys.map(model.dialect.groupKey));
  const place = sql`row_number() over (partition by ${parent} ${orderSql(model, order)})`;
  const names = sql.raw(values.map((_, position) => `c${position}`).join(', '));
  return sql`select ${names} from (select ${numbered(values)}, ${place} as place ${source}) as ${sql.id(ROOT)}
    where place > ${parameter(skipped)} and place <= ${parameter(last)} order by place`;
}

function parentReader(keys: readonly ColumnRef[], positions: readonly number[]): IncludePlan['parentOf'] {
  const columns = keys.map((key) => key.column);
  const readers = columns.map((column) => storedReader(column, () => null));
  return (row) => {
    try {
      const key = readers.map((read, part) => read(row[positions[part]!]));
      return identity(columns, key);
    } catch (error) {
      const cells = positions.map((position) => row[position]);
      throw decodeFailure(error, keys[0]!.entity, columns, cells);
    }
  };
}
