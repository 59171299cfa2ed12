import type { Engine } from '../engine/engine.js';
import type { Schema } from '../entity/schema.js';
import { applyFiles } from './files/apply-files.js';
import type { MigrationPlan } from './migration-plan.js';
import { checkSchema, migrate } from './migrator.js';

/** What `connect` does about the schema. */
export interface StartupOptions {
  /**
   * `'auto'` (the default) migrates. `'check'` throws on drift and writes nothing. `'off'` does neither.
   * `{ files }` applies the pending files of that folder, then checks.
   */
  migrate?: 'auto' | 'check' | 'off' | { files: string };
}

export async function migrateAtStartup(
  engine: Engine,
  schema: Schema,
  options: StartupOptions & { readonly?: boolean },
): Promise<MigrationPlan> {
  const { migrate: mode = 'auto', readonly } = options;
  if (mode === 'off') {
    return { steps: [], notices: [], blockers: [] };
  }
  if (mode === 'auto' && !readonly) {
    return migrate(engine, schema, {});
  }
  if (typeof mode === 'object' && !readonly) {
    await applyFiles(engine, mode.files);
  }
  return checkSchema(engine, schema);
}
