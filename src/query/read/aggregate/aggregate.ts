import { sql } from 'kysely';
import { andThen, type MaybePromise } from '../../../engine/connection.js';
import type { SelectOfRows } from '../../../engine/dialect/dialect.js';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import { decodeFailure, type RowBuilder } from '../../../mapping/rows/hydrator.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { checkOptions } from '../../../validation/check-options.js';
import { fromSlot } from '../../call.js';
import type { Condition } from '../../filter/condition.js';
import { conditionSql, ROOT, whereSql } from '../../filter/filter-sql.js';
import type { Model, Plan } from '../../model.js';
import type { Session } from '../../session.js';
import { type Sorting, sortSql } from '../order.js';
import { parseRead, type ReadOptions, type ReadRequest, SCOPE_OPTIONS } from '../read-request.js';
import { parseHaving } from './having.js';
import { type OutputSql, outputReader, outputSql } from './output-sql.js';
import { isGroup, MEASURES, type Output, parseGroupOrder, parseOutputs } from './outputs.js';

const OPTIONS = ['where', 'groupBy', 'count', ...MEASURES, 'having', 'orderBy', 'limit', ...SCOPE_OPTIONS];

/** Each subquery repeats the filter, and a statement takes only so many parameters. */
const MAX_REPEATED_CONDITIONS = 1000;

interface AggregateRequest extends ReadRequest {
  outputs: readonly Output[];
  having: Condition | undefined;
  /** From positions in `outputs` to how they sort. */
  groupOrder: Map<number, Sorting>;
}

interface AggregateSql {
  query: Sql;
  /** Where the values of each output start in a row. */
  firstCells: readonly number[];
}

type AggregatePlan = Plan & Pick<AggregateSql, 'firstCells'>;

export function aggregate(session: Session, model: Model, given: unknown): MaybePromise<Fields | Fields[]> {
  const options = checkOptions<ReadOptions & Fields>(model.meta.name, given, OPTIONS);
  const request = parseAggregate(model, options);
  const { call, outputs, route } = request;
  const { statement, bind, firstCells } = call.plan(() => compile(request));
  // The builder is no part of the plan, since it depends on the time zones of this call.
  const build = resultBuilder(model, outputs, firstCells);
  const parameters = bind(call.values);
  const rows = session.use(route, (connection) => connection.read(statement, parameters, build));
  return options.groupBy === undefined ? andThen(rows, ([only]) => only!) : rows;
}

function parseAggregate(model: Model, options: ReadOptions & Fields): AggregateRequest {
  const request = parseRead(model, 'aggregate', { ...options, orderBy: undefined });
  const { call } = request;
  const outputs = parseOutputs(model, options, call);
  if (options.groupBy === undefined && options.limit !== undefined) {
    throw model.error('limit counts groups, so it needs groupBy');
  }
  if (options.having !== undefined && !outputs.some(isGroup)) {
    throw model.error('having filters groups, so it needs groupBy');
  }
  const groupOrder = parseGroupOrder(model, outputs, options.orderBy ?? undefined);
  call.mark(JSON.stringify([outputs.map(shapeOf), [...groupOrder]]));
  const having = options.having === undefined ? undefined : parseHaving(model, options.having, call);
  return { ...request, outputs, having, groupOrder };
}

function shapeOf(output: Output): unknown {
  if (output.kind === 'count') {
    return output.kind;
  }
  return [output.kind === 'bucket' ? output.bucket.unit : output.kind, output.column.property];
}

function compile(request: AggregateRequest): AggregatePlan {
  const { query, firstCells } = extremesByIndex(request) ?? inOnePass(request);
  const { statement, bind } = request.model.compile(query);
  return { statement: { ...statement, exactIntegers: true }, bind, firstCells };
}

/** Gives nothing unless all outputs are the `min` or `max` of an indexed column. */
function extremesByIndex({ model, call, where, withDeleted, outputs }: AggregateRequest): AggregateSql | undefined {
  const { extremeByIndex, columnFacts } = model.dialect;
  if (!extremeByIndex || call.conditions * outputs.length > MAX_REPEATED_CONDITIONS) {
    return undefined;
  }
  const select: SelectOfRows = (result, conditions) =>
    sql`(select ${result} from ${model.table(ROOT)}${whereSql(model, where, withDeleted, conditions)})`;
  const values: Sql[] = [];
  for (const output of outputs) {
    if ((output.kind !== 'min' && output.kind !== 'max') || !columnFacts?.isIndexed(model.meta, output.column)) {
      return undefined;
    }
    values.push(extremeByIndex(output.kind, model.ref(output.column, ROOT), select));
  }
  return { query: sql`select ${sql.join(values)}`, firstCells: values.map((_, position) => position) };
}

function inOnePass({ model, where, withDeleted, outputs, having, groupOrder, limit }: AggregateRequest): AggregateSql {
  const values: Sql[] = [];
  const firstCells: number[] = [];
  const parts: OutputSql[] = [];
  for (const output of outputs) {
    const part = outputSql(model, output, values.length);
    parts.push(part);
    firstCells.push(values.length);
    values.push(...part.values);
  }

  const clauses = [sql`select ${sql.join(values)} from ${model.table(ROOT)}${whereSql(model, where, withDeleted)}`];
  const groupKeys = parts.flatMap(({ groupKey }) => groupKey ?? []);
  if (groupKeys.length > 0) {
    clauses.push(sql`group by ${sql.join(groupKeys)}`);
    if (having) {
      clauses.push(sql`having ${conditionSql(model, having, 0)}`);
    }
    const sorted = [...groupOrder].map(([position, sorting]) => sortSql(parts[position]!.sortKey, sorting, true));
    clauses.push(sql`order by ${sql.join(sorted)}`);
  }
  if (limit !== undefined) {
    clauses.push(model.dialect.slice(fromSlot(limit), undefined));
  }
  return { query: sql.join(clauses, sql` `), firstCells };
}

function resultBuilder(model: Model, outputs: readonly Output[], firstCells: readonly number[]): RowBuilder {
  const readers = outputs.map(outputReader);
  return (...row) => {
    const result: Fields = {};
    for (const [position, output] of outputs.entries()) {
      const cell = firstCells[position]!;
      try {
        place(result, output.path, readers[position]!(row[cell], row[cell + 1]));
      } catch (error) {
        // A group has no key that the error could name.
        const keyless = { ...model.meta, primaryKey: [] };
        throw output.kind === 'count' ? error : decodeFailure(error, keyless, [output.column], [row[cell]]);
      }
    }
    return result;
  };
}

function place(result: Fields, [name, property]: readonly string[], value: unknown): void {
  result[name!] = property === undefined ? value : { ...(result[name!] as Fields), [property]: value };
}
