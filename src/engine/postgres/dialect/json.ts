import { sql } from 'kysely';
import type { JsonType, ListSearch } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { equalityKey } from './keys.js';

export function jsonAt(ref: ColumnRef, path: ParameterSource<readonly string[]>, type: JsonType): Sql {
  const found = sql`(${equalityKey(ref)} #> ${parameter(path)}::text[])`;
  switch (type) {
    case 'json':
      return sql`nullif(${found}, 'null'::jsonb)`;
    case 'text':
      return sql`(case jsonb_typeof(${found}) when 'string' then ${found} #>> '{}' end)`;
    case 'real':
      return sql`(case jsonb_typeof(${found}) when 'number' then ${found}::numeric end)`;
  }
}

export function listIncludes(ref: ColumnRef, { needs, items, nested }: ListSearch): Sql {
  const list = equalityKey(ref);
  const contains =
    needs === 'all'
      ? sql`${list} @> ${parameter((values) => `[${items(values).join()}]`)}::jsonb`
      : sql`${list} @> any(${parameter((values) => items(values).map((item) => `[${item}]`))}::jsonb[])`;
  if (!nested) {
    return contains;
  }
  // A GIN index serves `@>`, but that also takes a part of an object for the whole. So the items are compared as well.
  const stored = sql`array(select jsonb_array_elements(case jsonb_typeof(${list}) when 'array' then ${list} end))`;
  return sql`(${contains} and ${stored} ${sql.raw(needs === 'all' ? '@>' : '&&')} ${parameter(items)}::jsonb[])`;
}
