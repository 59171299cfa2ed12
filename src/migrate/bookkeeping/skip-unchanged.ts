import { createHash } from 'node:crypto';
import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { MigrationPlan } from '../migration-plan.js';
import type { Diff } from '../plan/diff.js';
import { attempt } from '../refusal.js';
import { FORMAT, RELEASES, TABLES } from './bookkeeping.js';
import type { Release } from './release.js';
import { readNotices } from './stored-json.js';

// The fast way to start. After a comparison that found nothing to do, the newest release's row gets a hash of all that
// the comparison read: the release, the definitions of all tables and the bookkeeping. While that matches, none is needed.

/** Raise this whenever the diff may find something new in the same input, so that stored hashes stop matching. */
const DIFF_VERSION = 5;

/** A plan with no steps and the notices of the last comparison, if nothing has changed since. */
export async function planIfUnchanged(
  catalog: Catalog,
  connection: Connection,
  release: Release,
): Promise<MigrationPlan | undefined> {
  const hash = await inputHash(catalog, connection, release);
  if (hash === undefined) {
    return undefined;
  }
  // It asks for all columns, so that the comparison can explain a table that is damaged or of a newer format.
  const { columns, rows } = await attempt(`read ${RELEASES}`, () =>
    connection.raw(`select * from ${RELEASES} order by place desc limit 1`),
  );
  const newest = (column: string): unknown => rows[0]?.[columns.indexOf(column)];
  const isUnchanged = newest('quick_start') === hash && Number(newest('format')) === FORMAT;
  const notices = isUnchanged ? readNotices(newest('notices')) : undefined;
  return notices && { steps: [], notices, blockers: [] };
}

/** Is called last in a migration, with a comparison of what it left. */
export async function rememberForQuickStart(
  catalog: Catalog,
  connection: Connection,
  release: Release,
  { changes, records, blockers, notices }: Diff,
): Promise<void> {
  const isSettled = changes.length + records.size + blockers.length === 0;
  const hash = isSettled && (await inputHash(catalog, connection, release));
  if (hash) {
    const text = catalog.literal({ type: 'text' }, JSON.stringify(notices));
    await connection.script(
      `update ${RELEASES} set quick_start = '${hash}', notices = ${text} where name = '${release.fingerprint}'`,
    );
  }
}

async function inputHash(
  catalog: Catalog,
  connection: Connection,
  { fingerprint, tables }: Release,
): Promise<string | undefined> {
  const definitions = await attempt('read the schema', () => catalog.definitions(connection, tables));
  if (!definitions.has(TABLES) || !definitions.has(RELEASES)) {
    return undefined;
  }
  const { rows: records } = await attempt(`read ${TABLES}`, () =>
    connection.raw(`select * from ${TABLES} order by name`),
  );
  const readOnly = tables.filter(({ entity }) => entity.readOnly).map(({ name }) => name);
  return createHash('sha256')
    .update(JSON.stringify([DIFF_VERSION, fingerprint, readOnly.sort(), [...definitions], records]))
    .digest('hex');
}
