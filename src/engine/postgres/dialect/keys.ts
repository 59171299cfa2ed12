import { sql } from 'kysely';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import type { StoredColumns } from '../stored-columns.js';
import { typeOf } from '../types/column-types.js';
import type { StoredType } from '../types/stored-types.js';

/** A column in a statement, with its real type where that is known. */
export interface TypedRef extends ColumnRef {
  stored: StoredType | undefined;
}

export function withStoredType(columns: StoredColumns, ref: ColumnRef): TypedRef {
  return { ...ref, stored: columns.column(ref.entity, ref.column) };
}

export function isArray({ column, isExpression }: ColumnRef): boolean {
  return column.items !== undefined && !isExpression;
}

/** Whether a text property stands for a type that has an order of its own, such as an enum, `interval` or `inet`. */
export function hasNativeOrder({ column, stored }: TypedRef): boolean {
  if (column.type !== 'text' || !stored?.isOrdered || stored.type.endsWith('[]')) {
    return false;
  }
  const known = typeOf(stored.type)?.type;
  return stored.type === 'citext' || known === undefined || (column.native !== undefined && known !== 'text');
}

/** Text sorts by code point, as on SQLite. On mirrorm's own columns this changes nothing, so their indexes serve. */
export function sortKey(ref: TypedRef): Sql {
  if (hasNativeOrder(ref)) {
    return equalityKey(ref);
  }
  return ref.column.type === 'text' ? sql`(${ref.sql}::text collate "C")` : ref.sql;
}

/** An existing column may hold microseconds, which a Date does not, or have a type without equality, such as `json`. */
export function equalityKey(ref: TypedRef): Sql {
  if (isArray(ref)) {
    return arrayKey(ref);
  }
  switch (ref.column.type) {
    case 'datetime':
      return holdsMicroseconds(ref.stored?.type) ? toMilliseconds(ref.sql) : ref.sql;
    case 'json':
      return sql`${ref.sql}::jsonb`;
    case 'text':
      return textKey(ref);
    default:
      return ref.sql;
  }
}

export function toMilliseconds(time: Sql): Sql {
  return sql`date_trunc('milliseconds', ${time})`;
}

export function holdsMicroseconds(storedType = ''): boolean {
  return !/^(timestamp\([0-3]\)|date$)/.test(storedType);
}

function textKey({ sql: name, stored }: TypedRef): Sql {
  if (stored && !stored.isComparable) {
    return sql`${name}::text`;
  }
  // The operators of enums do not take a domain over one.
  return stored?.isEnum && stored.isDomain ? sql`${name}::${sql.raw(stored.castName)}` : name;
}

function arrayKey({ column, sql: name, stored }: TypedRef): Sql {
  const { type } = column.items!;
  if (type === 'datetime' && holdsMicroseconds(stored?.type)) {
    const truncated = sql`array(select ${toMilliseconds(sql`item`)} from unnest(${name}) item)`;
    return sql`(case when ${name} is not null then ${truncated} end)`;
  }
  return type === 'text' && stored?.isComparable === false ? sql`${name}::text[]` : name;
}
