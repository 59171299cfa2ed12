import type { ColumnMeta } from '../../../entity/metadata.js';
import type { ColumnType } from '../../../entity/options.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import { NUMBER_TYPES } from '../../../mapping/value-check.js';
import { isRecord } from '../../../mapping/value-kind.js';
import { isReadableRecord } from '../../../validation/check-options.js';
import type { Call } from '../../call.js';
import type { Model } from '../../model.js';
import { ASCENDING, parseSorting, type Sorting } from '../order.js';
import { type Bucket, parseBucket, Truncation } from './truncate.js';

const MAX_OUTPUTS = 500;

const ORDERED_TYPES: ColumnType[] = [...NUMBER_TYPES, 'text', 'datetime', 'date'];
const GROUPED_TYPES: ColumnType[] = [...ORDERED_TYPES, 'boolean', 'uuid', 'blob'];

/** The aggregates that take properties, and the types of column that each applies to. */
const COLUMN_TYPES = {
  sum: NUMBER_TYPES,
  avg: NUMBER_TYPES,
  min: ORDERED_TYPES,
  max: ORDERED_TYPES,
  countDistinct: GROUPED_TYPES,
};

export type Measure = keyof typeof COLUMN_TYPES;

export const MEASURES = Object.keys(COLUMN_TYPES) as Measure[];

/** One value of each result. `path` is where it goes there: `['count']`, `['country']` or `['sum', 'total']`. */
export type Output =
  | { kind: 'count'; path: string[] }
  | { kind: Measure | 'groupBy'; path: string[]; column: ColumnMeta }
  | { kind: 'bucket'; path: string[]; column: ColumnMeta; bucket: Bucket; zoneSlot: number };

export const COUNT: Output = { kind: 'count', path: ['count'] };

export function isGroup({ kind }: Output): boolean {
  return kind === 'groupBy' || kind === 'bucket';
}

export function parseOutputs(model: Model, options: Fields, call: Call): Output[] {
  const groups = listOf(options.groupBy).flatMap((entry) => parseGroups(model, entry, call));
  const measures = MEASURES.flatMap((kind) => listOf(options[kind]).map((name) => parseMeasure(model, kind, name)));
  const aggregates = options.count ? [...measures, COUNT] : measures;
  const outputs = [...groups, ...aggregates];
  if (outputs.length === 0) {
    throw model.error(`aggregate needs at least one of groupBy, count, ${MEASURES.join(', ')}`);
  }
  if (outputs.length > MAX_OUTPUTS) {
    throw model.error(`aggregate can give at most ${MAX_OUTPUTS} values for each group`);
  }
  for (const group of groups) {
    checkGroupName(model, group, outputs);
  }
  return outputs;
}

function listOf(given: unknown): unknown[] {
  if (given === undefined) {
    return [];
  }
  return Array.isArray(given) ? [...new Set(given)] : [given];
}

/** An entry is a property, or an object that gives names to properties and truncations. */
function parseGroups(model: Model, entry: unknown, call: Call): Output[] {
  if (!isRecord(entry)) {
    return [parseGroup(model, entry as string, entry, call)];
  }
  if (entry instanceof Truncation || !isReadableRecord(entry)) {
    throw model.error("groupBy takes properties, or names for them as in { day: truncate('createdAt', 'day') }");
  }
  return Object.entries(entry).map(([name, source]) => parseGroup(model, name, source, call));
}

function parseGroup(model: Model, name: string, source: unknown, call: Call): Output {
  if (source instanceof Truncation) {
    const { column } = model.accessor(source.property);
    const bucket = parseBucket(model, column, source);
    return { kind: 'bucket', path: [name], column, bucket, zoneSlot: call.add(bucket.timeZone) };
  }
  return { kind: 'groupBy', path: [name], column: columnFor(model, 'groupBy', source, GROUPED_TYPES) };
}

export function parseMeasure(model: Model, kind: Measure, property: unknown): Output {
  const column = columnFor(model, kind, property, COLUMN_TYPES[kind]);
  if (column.codec && (kind === 'sum' || kind === 'avg')) {
    throw model.error(`${kind} does not apply to ${property}, which has a codec`);
  }
  return { kind, path: [kind, column.property], column };
}

function columnFor(model: Model, option: string, property: unknown, types: readonly ColumnType[]): ColumnMeta {
  const { column } = model.accessor(property);
  if (!types.includes(column.type)) {
    throw model.error(`${option} does not apply to ${property}, which is ${column.type}`);
  }
  return column;
}

function checkGroupName(model: Model, group: Output, outputs: readonly Output[]): void {
  const [name] = group.path;
  const other = outputs.find((output) => output !== group && output.path[0] === name);
  if (other && !isGroup(other)) {
    throw model.error(
      `a result cannot hold both the property ${name} and the aggregate of that name. Rename it, as in groupBy: { group: '${name}' }`,
    );
  }
  if (other || name === '__proto__') {
    throw model.error(`the name ${name} in groupBy is taken. Choose another`);
  }
}

/** From positions in `outputs` to how they sort. What is grouped by breaks ties. */
export function parseGroupOrder(model: Model, outputs: readonly Output[], orderBy: unknown = {}): Map<number, Sorting> {
  const order = new Map<number, Sorting>();
  for (const { path, direction } of orderEntries(model, orderBy)) {
    const position = outputs.findIndex((output) => output.path[0] === path[0] && output.path[1] === path[1]);
    if (position < 0) {
      throw model.error('orderBy must name what is grouped or aggregated');
    }
    order.set(position, parseSorting(model, path.join('.'), direction));
  }
  for (const [position, output] of outputs.entries()) {
    if (isGroup(output) && !order.has(position)) {
      order.set(position, ASCENDING);
    }
  }
  return order;
}

function orderEntries(model: Model, orderBy: unknown): { path: string[]; direction: unknown }[] {
  if (!isReadableRecord(orderBy)) {
    throw model.error("orderBy must be an object such as { count: 'desc' }");
  }
  return Object.entries(orderBy).flatMap(([name, value]) =>
    isReadableRecord(value)
      ? Object.entries(value).map(([property, direction]) => ({ path: [name, property], direction }))
      : [{ path: [name], direction: value }],
  );
}
