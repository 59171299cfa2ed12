import { open } from '../../database/connect.js';
import type { Engine } from '../../engine/engine.js';
import { emptyIfMissing } from '../../engine/open-engine.js';
import type { Schema } from '../../entity/schema.js';
import type { RunOptions, Wording } from '../../migrate/migration-plan.js';
import { type ConfigFlags, loadConfig } from '../config/load-config.js';
import type { Output } from '../output.js';
import { Progress } from './progress.js';

/** The flags of the migrate commands. Each command takes some of them. */
export interface MigrateFlags extends ConfigFlags {
  json?: boolean;
  drop?: string[];
  dir?: string;
  revert?: boolean;
  rolling?: boolean;
}

/** A project's open database, and what its config and the flags say about migrating it. */
export interface OpenProject {
  engine: Engine;
  schema: Schema;
  /** The folder of the migration files. */
  directory: string;
  usesFiles: boolean;
  options: RunOptions;
  progress: Progress;
}

export async function withProject(
  output: Output,
  flags: MigrateFlags,
  access: 'read' | 'write',
  work: (project: OpenProject) => Promise<void>,
): Promise<void> {
  const { url, ...config } = await loadConfig(flags);
  const readonly = access === 'read';
  // Under 'check' an engine leaves the database's own settings as they are, which is wrong for a command that writes.
  const migrate = config.migrate === 'check' ? 'off' : config.migrate;
  const location = readonly ? emptyIfMissing(url) : url;
  const { engine, schema } = await open(location, { ...config, migrate, replicas: [], readonly });

  const files = flags.dir ?? (typeof migrate === 'object' ? migrate.files : undefined);
  const usesFiles = files !== undefined;
  const progress = new Progress(output.log);
  const options: RunOptions = {
    drop: flags.drop,
    revert: flags.revert ?? config.revert,
    files,
    wording: usesFiles ? GENERATE_WORDING : APPLY_WORDING,
    onEvent: progress.onEvent,
  };
  try {
    await work({ engine, schema, directory: files ?? 'migrations', usesFiles, options, progress });
  } finally {
    progress.stop();
    await engine.close();
  }
}

// A remedy names a flag and not a whole command line. Pasted without this run's --url, one would hit another database.
const APPLY_WORDING: Wording = {
  drop: (name) => `pass --drop ${shellWord(name)} to migrate apply`,
  revert: 'pass --revert to migrate apply',
};

export const GENERATE_WORDING: Wording = {
  drop: (name) => `pass --drop ${shellWord(name)} to migrate generate`,
  revert: 'write a file for it with migrate generate',
};

/** A name as one argument of a shell. */
function shellWord(name: string): string {
  return /^[\p{L}\p{N}_.-]+$/u.test(name) ? name : `'${name.replaceAll("'", `'\\''`)}'`;
}
