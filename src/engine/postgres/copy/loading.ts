import type { Connection } from '../../connection.js';
import { type Column, type Table, tableSql } from '../../schema/tables.js';
import { quoteNames } from '../../sql-text.js';

/** The protocol allows 65,535. Far fewer already make the round trips count for little. */
const PARAMETERS_PER_STATEMENT = 10_000;

/** The tables in `$1` and their partitions, each with its place in the list. */
const LOADED = `select coalesce(relid, name::regclass) as relation, place
  from unnest($1::text[]) with ordinality list (name, place) left join pg_partition_tree(name::regclass) on true`;

const switches = (what: string, catalog: string, table: string, name: string, state: string, where: string): string =>
  `select format('ALTER TABLE ONLY %s DISABLE ${what} %I', relation, ${name}),
      format('ALTER TABLE ONLY %s ENABLE %s ${what} %I', relation, case ${state} when 'A' then 'ALWAYS' end, ${name})
    from loaded join ${catalog} on ${table} = relation where ${state} in ('O', 'A') and ${where}`;

/**
 * Pairs of statements, of which the second undoes the first. Only a foreign key to a table that is not filled before its
 * own is deferred, so that tables without cycles and triggers need no right but to insert.
 */
const SUSPENSIONS = `with loaded as (${LOADED})
  ${switches('TRIGGER', 'pg_trigger', 'tgrelid', 'tgname', 'tgenabled', 'not tgisinternal')}
  union all ${switches('RULE', 'pg_rewrite', 'ev_class', 'rulename', 'ev_enabled', 'true')}
  union all select format('ALTER TABLE %s ALTER CONSTRAINT %I DEFERRABLE', child.relation, conname),
      format('ALTER TABLE %s ALTER CONSTRAINT %I NOT DEFERRABLE', child.relation, conname)
    from pg_constraint join loaded child on child.relation = conrelid join loaded parent on parent.relation = confrelid
    where contype = 'f' and conparentid = 0 and not condeferrable and parent.place >= child.place`;

export async function whileLoading(
  connection: Connection,
  tables: readonly Table[],
  work: () => Promise<void>,
): Promise<void> {
  const suspensions = (await connection.raw(SUSPENSIONS, [tables.map(tableSql)])).rows as [string, string][];
  await connection.script([...suspensions.map(([suspend]) => suspend), 'set constraints all deferred'].join('; '));
  await work();
  await connection.script(['set constraints all immediate', ...suspensions.map(([, resume]) => resume)].join('; '));
}

/** The parameters have no casts, since a cast cuts a value to fit where an assignment refuses it. */
export function inserter(
  connection: Connection,
  table: Table,
  columns: readonly Column[],
): (rows: unknown[][]) => Promise<void> {
  const head = `insert into ${tableSql(table)} (${quoteNames(columns.map(({ name }) => name))}) overriding system value`;
  const tuples = Array.from({ length: Math.floor(PARAMETERS_PER_STATEMENT / columns.length) }, (_, row) => {
    const parameters = columns.map((_column, position) => `$${row * columns.length + position + 1}`);
    return `(${parameters.join(',')})`;
  });
  return async (rows) => {
    for (let start = 0; start < rows.length; start += tuples.length) {
      const some = rows.slice(start, start + tuples.length);
      await connection.raw(`${head} values ${tuples.slice(0, some.length).join(',')}`, some.flat());
    }
  };
}
