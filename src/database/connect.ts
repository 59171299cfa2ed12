import type { Engine } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { ENGINE_OPTION_NAMES, type EngineOptions } from '../engine/options.js';
import type { Class } from '../entity/markers.js';
import { resolveSchema, type Schema } from '../entity/schema.js';
import { ConnectionError } from '../errors.js';
import { migrateAtStartup, type StartupOptions } from '../migrate/startup.js';
import { checkOptions } from '../validation/check-options.js';
import { declarationProblems } from '../validation/declaration-problems.js';
import { Database } from './database.js';
import { RootSession } from './root-session.js';

const OPTIONS = ['entities', 'migrate', 'revert', ...ENGINE_OPTION_NAMES];

/** Options of `connect`. */
export interface ConnectOptions extends EngineOptions, StartupOptions {
  entities: readonly Class[];
}

/** The default export of `mirrorm.config.ts`, which the `mirrorm` command reads. */
export interface Config extends ConnectOptions {
  url: string;
}

/**
 * Opens a database and brings its schema in line with the entities.
 *
 * @param url A file path, `:memory:`, `file:…`, `sqlite:…` or `postgres://…`.
 * @example
 * const db = await connect('app.db', { entities: [User, Post] });
 */
export async function connect(url: string, options: ConnectOptions): Promise<Database> {
  const { engine, schema } = await open(url, options);
  try {
    const startup = await migrateAtStartup(engine, schema, options);
    await engine.refresh();
    return new Database(engine, new RootSession(engine, options), schema, startup);
  } catch (error) {
    await engine.close();
    throw error;
  }
}

/** All of `connect` that comes before the migration. */
export async function open(url: string, options: ConnectOptions): Promise<{ engine: Engine; schema: Schema }> {
  const { entities, migrate: mode = 'auto' } = checkOptions<ConnectOptions>('connect', options, OPTIONS);
  if (typeof mode === 'string' ? !['auto', 'check', 'off'].includes(mode) : typeof mode?.files !== 'string') {
    throw new ConnectionError("the option migrate must be 'auto', 'check', 'off' or { files: folder }.");
  }
  const schema = resolveSchema(entities!, declarationProblems);
  return { engine: await openEngine(url, schema, options), schema };
}
