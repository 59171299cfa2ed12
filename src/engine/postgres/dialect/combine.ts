import { sql } from 'kysely';
import type { Part, PartKey } from '../../dialect/include-dialect.js';
import { type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';

export function keysIn(part: number, keys: readonly PartKey[], limit?: ParameterSource): Sql {
  const select = sql`${keysBeside(part, keys)} from ${sql.raw(partName(part))}`;
  return limit ? sql`${select} limit ${parameter(limit)}` : select;
}

/** Text gives up its collation, so that the column it is compared with decides, as it does beside a parameter. */
export function keysBeside(part: number, keys: readonly PartKey[]): Sql {
  const results = keys.map(
    ({ column, position }) => `${partName(part)}.c${position}${column.type === 'text' ? ' collate "default"' : ''}`,
  );
  return sql.raw(`select ${results.join(', ')}`);
}

/** The first branch of the union gives no row. It gives each column its type, which the NULLs of the others lack. */
export function combine(parts: readonly Part[]): Sql {
  const names = parts.map((_, at) => partName(at));
  const definitions = parts.map(({ query }, at) => sql`${sql.raw(names[at]!)} as materialized (${query})`);
  const typing = `select 0, * from ${names.reduce((joined, name) => `${joined} left join ${name} on false`)} where false`;
  const branches = names.map((name, own) => {
    const results = parts.flatMap(({ width }, at) => (at === own ? '*' : Array(width).fill('null')));
    return `select ${own}, ${results.join(', ')} from ${name}`;
  });
  return sql`with ${sql.join(definitions)} ${sql.raw([typing, ...branches].join(' union all '))}`;
}

export function join(parts: readonly Part[]): Sql {
  const [first, ...others] = parts.map(
    ({ query }, at) => sql`(select 1, * from (${query}) as part) as ${sql.raw(partName(at))}`,
  );
  const joins = others.map((other) => sql` left join lateral ${other} on true`);
  return sql`select * from ${first}${sql.join(joins, sql``)}`;
}

function partName(part: number): string {
  return `mirrorm_${part}`;
}
