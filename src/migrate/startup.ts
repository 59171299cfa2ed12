import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Schema } from '../entity/schema.js';
import { type Release, releaseOf } from './bookkeeping/release.js';
import { planIfUnchanged } from './bookkeeping/skip-unchanged.js';
import { compare, underLock } from './compare.js';
import { applyFilesAndCheck } from './files/apply-files.js';
import { appliedFiles, hasLaterFiles } from './files/file-status.js';
import { addMissingHelperIndexes, areHelperIndexesDue } from './helper-indexes.js';
import type { MigrationPlan, RunOptions } from './migration-plan.js';
import { assertNoDrift, migrate, planFor } from './migrator.js';

/** What `connect` does about the schema. */
export interface StartupOptions {
  /**
   * `'auto'` (the default) migrates. `'check'` throws on drift and writes nothing. `'off'` does neither.
   * `{ files }` applies the pending files of that folder, then checks.
   */
  migrate?: 'auto' | 'check' | 'off' | { files: string };
  /**
   * Migrates even if a later release has, and makes these entities the newest release. It is for development and for
   * going back on purpose. Without it, an earlier release leaves the schema as it is.
   */
  revert?: boolean;
}

export async function migrateAtStartup(
  engine: Engine,
  schema: Schema,
  options: StartupOptions & { readonly?: boolean },
): Promise<MigrationPlan> {
  const warnings = warnOfMinifier(schema);
  const plan = await migrateOrCheck(engine, schema, options);
  return { ...plan, notices: [...plan.notices, ...warnings] };
}

async function migrateOrCheck(
  engine: Engine,
  schema: Schema,
  { migrate: mode = 'auto', readonly, revert }: StartupOptions & { readonly?: boolean },
): Promise<MigrationPlan> {
  if (mode === 'off') {
    return { steps: [], notices: [], blockers: [] };
  }
  if (mode === 'auto' && !readonly) {
    return migrate(engine, schema, { revert });
  }
  const files = typeof mode === 'object' ? mode.files : undefined;
  const appliesFiles = files !== undefined && !readonly;
  const applied = appliesFiles && (await applyFilesAndCheck(engine, schema, { files, revert }));
  if (applied) {
    return applied;
  }
  const { plan, lacksIndexes } = await underLock(engine, false, (connection) =>
    check(engine, connection, releaseOf(schema, engine.catalog), { files, revert }),
  );
  if (appliesFiles && lacksIndexes) {
    await addMissingHelperIndexes(engine, schema);
  }
  return plan;
}

/** Throws on drift. Helper indexes may be missing although no file is pending, since no file holds them. */
async function check(
  engine: Engine,
  connection: Connection,
  release: Release,
  options: RunOptions,
): Promise<{ plan: MigrationPlan; lacksIndexes: boolean }> {
  const { catalog } = engine;
  const unchanged = await planIfUnchanged(catalog, connection, release);
  if (unchanged && !(await hasLaterFiles(engine, () => appliedFiles(engine, connection), options.files))) {
    return { plan: unchanged, lacksIndexes: false };
  }
  const found = await compare(catalog, connection, release, options);
  const mayAddIndexes = options.files !== undefined && found.standing !== 'earlier';
  return {
    plan: assertNoDrift(await planFor(engine, connection, found, options)),
    lacksIndexes: mayAddIndexes && (await areHelperIndexesDue(catalog, connection, release)),
  };
}

/**
 * Next.js keeps class names in development and minifies them in a build, where they cannot name a table. It is also a
 * process warning, since few read the notices while they develop.
 */
function warnOfMinifier({ entities }: Schema): string[] {
  const exposed = process.env.NEXT_RUNTIME ? entities.filter(({ hasDerivedTable }) => hasDerivedTable) : [];
  const warnings = exposed.map(
    ({ name, table }) =>
      `${name} takes its table's name from the class name, which next build minifies. Write @Entity('${table}').`,
  );
  for (const warning of warnings) {
    process.emitWarning(`mirrorm: ${warning}`);
  }
  return warnings;
}
