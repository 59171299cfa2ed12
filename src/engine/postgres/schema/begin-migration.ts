import { MIGRATION_WAIT_MS } from '../../engine.js';
import { quoteName, quoteText } from '../../sql-text.js';

/** Begins a transaction during which nobody else migrates. */
export function beginMigrationSql(write: boolean, schema: string | undefined, lockTimeout: number): string {
  const lock = write ? 'pg_advisory_xact_lock' : 'pg_advisory_xact_lock_shared';
  const statements = [
    // At a higher level, the snapshot would be older than the lock.
    `begin isolation level read committed${write ? '' : ' read only'}`,
    schema && `set local search_path = ${quoteName(schema)}, public`,
    'set local statement_timeout = 0',
    // The catalog queries look costly to the planner, and compiling them would take far longer than running them.
    'set local jit = off',
    `set local lock_timeout = ${MIGRATION_WAIT_MS}`,
    `select ${lock}(hashtext('mirrorm'), hashtext(${schema ? quoteText(schema) : 'current_schema()'}))`,
    `set local lock_timeout = ${lockTimeout}`,
  ];
  return statements.filter(Boolean).join('; ');
}
