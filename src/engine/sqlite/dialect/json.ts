import { sql } from 'kysely';
import { isRecord } from '../../../mapping/value-kind.js';
import type { JsonType, ListSearch } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { callOnValue } from './call-on-value.js';
import type { SqlFunctions } from './functions.js';

/** What PostgreSQL takes for a position in a list. */
const POSITION = /^[ \t-\r]*[+-]?\d+$/;

const EXTRACTORS: Record<JsonType, (found: unknown) => unknown> = {
  json: (found) => (found === null ? null : sortedJson(found)),
  text: (found) => (typeof found === 'string' ? found : null),
  real: (found) => (typeof found === 'number' ? found : null),
};

/** JSON text with the keys of every object in order, so that equal values have equal text. */
export function sortedJson(value: unknown): string {
  return typeof value === 'object' ? JSON.stringify(value, withSortedKeys) : JSON.stringify(value);
}

function withSortedKeys(_key: string, item: unknown): unknown {
  return isRecord(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
}

/** SQLite's own paths must say whether a step is a key or a position, and its `->>` gives 1 for `true`. */
export function jsonAt(
  functions: SqlFunctions,
  ref: ColumnRef,
  path: ParameterSource<readonly string[]>,
  type: JsonType,
): Sql {
  const extract = EXTRACTORS[type];
  const find = (json: unknown, steps: unknown): unknown => extract(follow(json, JSON.parse(steps as string)));
  const steps = parameter((values) => JSON.stringify(path(values)));
  return callOnValue(functions, ref, `${type} at`, find, steps);
}

function follow(json: unknown, path: readonly string[]): unknown {
  let found = json;
  for (const step of path) {
    if (Array.isArray(found)) {
      found = POSITION.test(step) ? found.at(Number(step)) : null;
    } else {
      found = isRecord(found) && Object.hasOwn(found, step) ? found[step] : null;
    }
  }
  return found ?? null;
}

export function listIncludes(functions: SqlFunctions, ref: ColumnRef, { needs, items }: ListSearch): Sql {
  const storedKeys = (json: unknown): string => JSON.stringify(Array.isArray(json) ? distinctKeys(json) : []);
  const wantedKeys: ParameterSource<string[]> = (values) => distinctKeys(items(values).map((item) => JSON.parse(item)));
  const wanted = sql`select value from json_each(${parameter((values) => JSON.stringify(wantedKeys(values)))})`;
  const matches = sql`from json_each(${callOnValue(functions, ref, 'items', storedKeys)}) where value in (${wanted})`;
  if (needs === 'any') {
    return sql`exists (select 1 ${matches})`;
  }
  return sql`(select count(*) ${matches}) = ${parameter((values) => wantedKeys(values).length)}`;
}

function distinctKeys(items: readonly unknown[]): string[] {
  return [...new Set(items.map(sortedJson))];
}
