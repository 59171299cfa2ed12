import { BusyError } from '../../../errors.js';
import type { Connection } from '../../connection.js';
import { type Ddl, readDdl } from '../../schema/read-ddl.js';
import { qualify } from './table-names.js';

const EXCLUSIVE = 'access exclusive';
const NO_WRITERS = 'share row exclusive';

/** How long the later locks may take together. The server looks for a deadlock only after a second. */
const LATER_LOCKS_MS = 400;

/** The tables to lock, each with whether readers must stay out too. Dropping a foreign key locks both of its ends. */
const TABLES = `with asked as (
    select to_regclass(name) as id, exclusive from unnest($1::text[], $2::boolean[]) as list(name, exclusive)
    union all select indrelid, true from pg_index where indexrelid in (select to_regclass(name) from unnest($1::text[]) name)
    union all select confrelid, true from pg_constraint where contype = 'f'
      and (conrelid in (select to_regclass(name) from unnest($3::text[]) name)
        or conname = any($4::text[]) and conrelid in (select to_regclass(name) from unnest($1::text[]) name))
  )
  select id::text, bool_or(exclusive), (select setting::int from pg_settings where name = 'lock_timeout'),
    min(case relkind when 'v' then relowner::regrole::text end)
  from asked join pg_class on oid = id
  where relkind in ('r', 'p', 'v') and has_table_privilege(oid, 'update, delete, truncate') group by id order by id`;

/**
 * Takes each lock once, at its full strength, and never waits long for one while it holds another. A lock that grew
 * stronger midway, or a wait between two tables, could close a deadlock in which the server ends the application's side.
 */
export async function lockFor(connection: Connection, sql: string, checkedRelations: readonly string[]): Promise<void> {
  const { rows } = await connection.raw(TABLES, parametersFor(readDdl(sql, false), checkedRelations));
  if (rows.length === 0) {
    return;
  }
  const timeout = rows[0]![2] as number;
  const deadline = Date.now() + timeout;
  let locks = rows.map(lockSql);
  await connection.script('savepoint mirrorm_locks');
  for (;;) {
    const busy = await lockInOrder(connection, locks, deadline);
    if (busy === undefined) {
      break;
    }
    await connection.script('rollback to mirrorm_locks');
    locks = [busy, ...locks.filter((lock) => lock !== busy)];
  }
  await connection.script(`release mirrorm_locks; set local lock_timeout = ${timeout}`);
}

/** Gives the first lock that did not come free at once, while there is time to start again with it. */
async function lockInOrder(
  connection: Connection,
  locks: readonly string[],
  deadline: number,
): Promise<string | undefined> {
  for (const [position, lock] of locks.entries()) {
    const wait = position === 0 ? deadline - Date.now() : LATER_LOCKS_MS / locks.length;
    try {
      await connection.script(`set local lock_timeout = ${Math.max(1, Math.ceil(wait))}; ${lock}`);
    } catch (error) {
      if (!(error instanceof BusyError) || position === 0 || Date.now() >= deadline) {
        throw error;
      }
      return lock;
    }
  }
  return undefined;
}

function parametersFor(ddl: readonly Ddl[], checkedRelations: readonly string[]): unknown[] {
  const locks = checkedRelations.map((relation) => ({ relation, exclusive: false }));
  for (const each of ddl) {
    const relation = qualify(each.schema, 'table' in each ? each.table : each.name);
    locks.push({ relation, exclusive: each.kind !== 'createIndex' && each.kind !== 'reference' });
  }
  return [
    locks.map(({ relation }) => relation),
    locks.map(({ exclusive }) => exclusive),
    ddl.flatMap((each) => (each.kind === 'dropTable' ? qualify(each.schema, each.table) : [])),
    ddl.flatMap((each) => (each.kind === 'dropConstraint' ? each.name : [])),
  ];
}

/** LOCK on a view would lock every table under it too, so a view is given the owner that it has. */
function lockSql([relation, exclusive, , viewOwner]: unknown[]): string {
  return viewOwner
    ? `alter view ${relation} owner to ${viewOwner}`
    : `lock table ${relation} in ${exclusive ? EXCLUSIVE : NO_WRITERS} mode`;
}
