import { MIGRATION_WAIT_MS } from '../../engine.js';
import { quoteName, quoteText } from '../../sql-text.js';

/** Begins a transaction during which nobody else migrates. */
export function beginMigrationSql(write: boolean, schema: string | undefined, lockTimeout: number): string {
  const statements = [
    // At a higher level, the snapshot would be older than the lock.
    `begin isolation level read committed${write ? '' : ' read only'}`,
    ...(schema ? [`set local search_path = ${quoteName(schema)}, public`] : []),
    `set local statement_timeout = 0; set local lock_timeout = ${MIGRATION_WAIT_MS}`,
    `select pg_advisory_xact_lock${write ? '' : '_shared'}(hashtext('mirrorm'), hashtext(${schema ? quoteText(schema) : 'current_schema()'}))`,
    `set local lock_timeout = ${lockTimeout}`,
  ];
  return statements.join('; ');
}
