import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../engine/connection.js';
import type { Aggregation } from '../../engine/dialect/dialect.js';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../entity/metadata.js';
import { isRecord } from '../../mapping/bad-value.js';
import { decoder } from '../../mapping/column-codec.js';
import { divideDecimal } from '../../mapping/decimal.js';
import { decodeFailure } from '../../mapping/hydrator.js';
import type { Fields } from '../../mapping/instantiate.js';
import { storedReader } from '../../mapping/stored-value.js';
import { NUMBER_TYPES } from '../../mapping/value-check.js';
import { checkOptions } from '../../validation/check-options.js';
import { fromSlot } from '../call.js';
import { ROOT, whereSql } from '../filter/filter-sql.js';
import type { Model, Plan } from '../model.js';
import type { Session } from '../session.js';
import { SCOPE_OPTIONS } from './find.js';
import { isDescending, sortSql } from './order.js';
import { parseRead, type ReadOptions, type ReadRequest } from './read-request.js';

const ORDERED = [...NUMBER_TYPES, 'text', 'datetime', 'date'];
const TYPES = {
  groupBy: [...ORDERED, 'boolean', 'uuid', 'blob'],
  sum: NUMBER_TYPES,
  avg: NUMBER_TYPES,
  min: ORDERED,
  max: ORDERED,
};
const OPTIONS = ['where', 'count', ...Object.keys(TYPES), 'orderBy', 'limit', ...SCOPE_OPTIONS];

/** The digits that an exact average has past those of its column. */
const AVERAGE_DIGITS = 10;

/** One value of each result: `count`, a grouped property, or `sum` of a property and the like. */
interface Output {
  kind: keyof typeof TYPES | 'count';
  column?: ColumnMeta;
  /** Where it goes in the result. */
  path: string[];
}

export function aggregate(session: Session, model: Model, given: unknown): MaybePromise<Fields | Fields[]> {
  const options = checkOptions<ReadOptions & Fields>(model.meta.name, given, OPTIONS);
  const outputs = parseOutputs(model, options);
  const order = parseGroupOrder(model, outputs, options.orderBy ?? {});
  if (options.groupBy === undefined && options.limit !== undefined) {
    throw model.error('limit counts groups, so it needs groupBy');
  }
  const request = parseRead(model, 'aggregate', { ...options, orderBy: undefined });
  const { call } = request;
  call.mark(JSON.stringify([outputs.map(({ kind, path }) => [kind, path]), [...order]]));
  const { statement, bind, build } = call.plan(() => compile(request, outputs, order));
  const rows = session.use(request.route, (connection) => connection.read(statement, bind(call.values), build));
  return options.groupBy === undefined ? andThen(rows, ([only]) => only!) : rows;
}

function parseOutputs(model: Model, options: Fields): Output[] {
  const outputs = Object.entries(TYPES).flatMap(([kind, types]) =>
    [...new Set([options[kind] === undefined ? [] : options[kind]].flat())].map((property): Output => {
      const { column } = model.accessor(property);
      if (!types.includes(column.type)) {
        throw model.error(`${kind} does not apply to ${property}, which is ${column.type}`);
      }
      if (types === NUMBER_TYPES && column.codec) {
        throw model.error(`${kind} does not apply to ${property}, which has a codec`);
      }
      return {
        kind: kind as Output['kind'],
        column,
        path: kind === 'groupBy' ? [column.property] : [kind, column.property],
      };
    }),
  );
  if (options.count) {
    outputs.push({ kind: 'count', path: ['count'] });
  }
  const clash = outputs.find(({ kind, path }) => kind === 'groupBy' && outputs.some((other) => other.kind === path[0]));
  if (clash) {
    throw model.error(`a result cannot hold both the property ${clash.path} and the aggregate of that name`);
  }
  if (outputs.length === 0) {
    throw model.error('aggregate needs at least one of groupBy, count, sum, avg, min and max');
  }
  return outputs;
}

/** From positions in `outputs` to whether they sort descending. The grouped properties break ties. */
function parseGroupOrder(model: Model, outputs: readonly Output[], orderBy: unknown): Map<number, boolean> {
  if (!isRecord(orderBy)) {
    throw model.error("orderBy must be an object such as { count: 'desc' }");
  }
  const order = new Map<number, boolean>();
  for (const [name, value] of Object.entries(orderBy)) {
    for (const [property, direction] of isRecord(value) ? Object.entries(value) : [[undefined, value] as const]) {
      const position = outputs.findIndex(({ path }) => path[0] === name && path[1] === property);
      if (position < 0) {
        throw model.error('orderBy must name what is grouped or aggregated');
      }
      order.set(position, isDescending(model, name, direction));
    }
  }
  for (const [position, { kind }] of outputs.entries()) {
    if (kind === 'groupBy' && !order.has(position)) {
      order.set(position, false);
    }
  }
  return order;
}

function compile(
  request: ReadRequest,
  outputs: readonly Output[],
  order: Map<number, boolean>,
): Plan & { build: (...row: unknown[]) => Fields } {
  const { model, limit } = request;
  const { dialect } = model;
  const values: Sql[] = [];
  const groups: Sql[] = [];
  const parts = outputs.map(({ kind, column }) => {
    const at = values.length;
    if (!column) {
      return { sortKey: values[values.push(sql`count(*)`) - 1]!, read: (row: unknown[]) => Number(row[at]) };
    }
    const ref = model.ref(column, ROOT);
    const { value, sortKey } = dialect.aggregate(kind as Aggregation, ref);
    values.push(value, ...(kind === 'avg' ? [sql`count(${ref.sql})`] : []));
    if (kind === 'groupBy') {
      groups.push(dialect.groupKey(ref));
    }
    const decode = resultReader(kind, column);
    const read = (row: unknown[]): unknown => {
      try {
        return decode(row[at], Number(row[at + 1]));
      } catch (error) {
        throw decodeFailure(error, { ...model.meta, primaryKey: [] }, [column], [row[at]]);
      }
    };
    return { sortKey, read };
  });
  const sorted = [...order].map(([position, descending]) => sortSql(parts[position]!.sortKey, descending, true));
  const clauses = [
    sql`select ${sql.join(values)} from ${model.table(ROOT)}${whereSql(model, request.where, request.withDeleted)}`,
    ...(groups.length > 0 ? [sql`group by ${sql.join(groups)} order by ${sql.join(sorted)}`] : []),
    ...(limit === undefined ? [] : [dialect.slice(fromSlot(limit), undefined)]),
  ];
  const build = (...row: unknown[]): Fields => {
    const result: Fields = {};
    for (const [
      position,
      {
        path: [name, property],
      },
    ] of outputs.entries()) {
      const value = parts[position]!.read(row);
      result[name!] = property === undefined ? value : { ...(result[name!] as Fields), [property]: value };
    }
    return result;
  };
  const { statement, bind } = model.compile(sql.join(clauses, sql` `));
  return { statement: { ...statement, exactIntegers: true }, bind, build };
}

/** Averages are divided here, so that both engines give the same digits. */
function resultReader(kind: Output['kind'], column: ColumnMeta): (value: unknown, count: number) => unknown {
  if (kind !== 'sum' && kind !== 'avg') {
    return decoder(column, true);
  }
  const exact = column.type === 'bigint' || column.type === 'decimal';
  const read = storedReader(exact && kind === 'avg' ? { type: 'decimal', scale: column.scale } : column, () => null);
  if (kind === 'sum') {
    return (sum) => read(typeof sum === 'number' || sum === null || !exact ? (sum ?? 0) : String(sum));
  }
  return (sum, count) =>
    sum === null ? null : exact ? divideDecimal(read(sum) as string, count, AVERAGE_DIGITS) : Number(sum) / count;
}
