import { sql } from 'kysely';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';

/** Text sorts by code point, as on SQLite. On mirrorm's own columns this changes nothing, so their indexes serve. */
export function sortKey(ref: ColumnRef): Sql {
  return ref.column.type === 'text' ? sql`(${ref.sql}::text collate "C")` : ref.sql;
}

/** An existing column may hold microseconds, which a Date does not, or be `json`, which has no equality. */
export function equalityKey(ref: ColumnRef): Sql {
  if (ref.column.type === 'datetime') {
    return sql`date_trunc('milliseconds', ${ref.sql})`;
  }
  return ref.column.type === 'json' ? sql`${ref.sql}::jsonb` : ref.sql;
}
