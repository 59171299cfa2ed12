import { sql } from 'kysely';
import type { JsonType, ListSearch } from '../../dialect/dialect.js';
import { type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { arrayText } from './array-text.js';
import { equalityKey, isArray, type TypedRef } from './keys.js';

/** The array types that hold only some of the numbers that their property does. */
const ITEM_RANGES: Partial<Record<string, (item: number) => boolean>> = {
  'smallint[]': (item) => item >= -(2 ** 15) && item < 2 ** 15,
  'integer[]': (item) => item >= -(2 ** 31) && item < 2 ** 31,
  'real[]': (item) => item === 0 || (Number.isFinite(Math.fround(item)) && Math.fround(item) !== 0),
};

export function jsonAt(ref: TypedRef, path: ParameterSource<readonly string[]>, type: JsonType): Sql {
  const found = sql`(${asJson(ref)} #> ${parameter(path)}::text[])`;
  switch (type) {
    case 'json':
      return sql`nullif(${found}, 'null'::jsonb)`;
    case 'text':
      return sql`(case jsonb_typeof(${found}) when 'string' then ${found} #>> '{}' end)`;
    case 'real':
      return sql`(case jsonb_typeof(${found}) when 'number' then ${found}::numeric end)`;
  }
}

/** The JSON form of a bigint or a decimal is a string. */
function asJson(ref: TypedRef): Sql {
  if (!isArray(ref)) {
    return equalityKey(ref);
  }
  const isExact = ['bigint', 'decimal'].includes(ref.column.items!.type);
  return isExact ? sql`to_jsonb(${ref.sql}::text[])` : sql`to_jsonb(${ref.sql})`;
}

export function listIncludes(ref: TypedRef, { needs, items, nested }: ListSearch): Sql {
  const list = equalityKey(ref);
  const operator = sql.raw(needs === 'all' ? '@>' : '&&');
  if (isArray(ref)) {
    const canHold = ITEM_RANGES[ref.stored?.type ?? ''];
    // The server refuses a number that is out of range, while a NULL in its place just matches nothing.
    const searched = (item: string): string => (!canHold || canHold(Number(JSON.parse(item))) ? item : 'null');
    return sql`${list} ${operator} ${parameter((values) => arrayText(`[${items(values).map(searched).join()}]`))}`;
  }
  const contains =
    needs === 'all'
      ? sql`${list} @> ${parameter((values) => `[${items(values).join()}]`)}::jsonb`
      : sql`${list} @> any(${parameter((values) => items(values).map((item) => `[${item}]`))}::jsonb[])`;
  if (!nested) {
    return contains;
  }
  // A GIN index serves `@>`, but that also takes a part of an object for the whole. So the items are compared as well.
  const stored = sql`array(select jsonb_array_elements(case jsonb_typeof(${list}) when 'array' then ${list} end))`;
  return sql`(${contains} and ${stored} ${operator} ${parameter(items)}::jsonb[])`;
}
