import type { Engine } from '../engine/engine.js';
import { canonicalUrl, fileIdentity, openEngine } from '../engine/open-engine.js';
import { checkEngineOptions, ENGINE_OPTION_NAMES, type EngineOptions } from '../engine/options.js';
import type { Class } from '../entity/markers.js';
import { resolveSchema, type Schema } from '../entity/schema.js';
import { ConnectionError } from '../errors.js';
import { migrateAtStartup, type StartupOptions } from '../migrate/startup.js';
import { checkOptions, refuseExtraArguments } from '../validation/check-options.js';
import { declarationProblems } from '../validation/declaration-problems.js';
import { Database } from './database.js';
import { internalsOf } from './internals.js';
import { reuseDatabase } from './reuse.js';
import { Dispatcher } from './sessions/dispatcher.js';

const OPTIONS = ['entities', 'migrate', 'revert', 'reuse', ...ENGINE_OPTION_NAMES];

/** Options of `connect`. */
export interface ConnectOptions extends EngineOptions, StartupOptions {
  entities: readonly Class[];
  /**
   * Keeps one `Database` for this URL in the process, across module reloads and bundles. Entities that have changed
   * migrate in place. The connections keep the options of the first call.
   */
  reuse?: boolean;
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
export function connect(url: string, options: ConnectOptions): Promise<Database>;
export async function connect(url: string, given: ConnectOptions, ...extra: unknown[]): Promise<Database> {
  refuseExtraArguments('connect', extra);
  const { options, schema } = checkArguments(given);
  if (!options.reuse) {
    return openDatabase(url, schema, options);
  }
  // Another schema is another set of tables, and a caller who asks for `readonly` must not get a database that writes.
  const key = JSON.stringify([canonicalUrl(url), options.schema, options.readonly === true]);
  return reuseDatabase(key, {
    open: () => openDatabase(url, schema, options),
    update: (database) => internalsOf(database)!.redefine(schema, options),
    file: () => fileIdentity(url),
  });
}

/** All of `connect` that comes before the migration. */
export async function open(url: string, given: ConnectOptions): Promise<{ engine: Engine; schema: Schema }> {
  const { options, schema } = checkArguments(given);
  return { engine: await openEngine(url, schema, options), schema };
}

function checkArguments(given: unknown): { options: ConnectOptions; schema: Schema } {
  const options = checkOptions<ConnectOptions>('connect', given, OPTIONS) as ConnectOptions;
  checkMigrateMode(options.migrate);
  checkEngineOptions(options);
  return { options, schema: resolveSchema(options.entities, declarationProblems) };
}

function checkMigrateMode(mode: StartupOptions['migrate'] = 'auto'): void {
  const isKnown = typeof mode === 'string' ? ['auto', 'check', 'off'].includes(mode) : typeof mode?.files === 'string';
  if (!isKnown) {
    throw new ConnectionError("the option migrate must be 'auto', 'check', 'off' or { files: folder }.");
  }
  if (typeof mode === 'object') {
    checkOptions('the option migrate', mode, ['files']);
  }
}

async function openDatabase(url: string, schema: Schema, options: ConnectOptions): Promise<Database> {
  const engine = await openEngine(url, schema, options);
  try {
    const startup = await migrateAtStartup(engine, schema, options);
    await engine.refresh();
    return new Database(engine, new Dispatcher(engine, options), schema, startup);
  } catch (error) {
    await engine.close();
    throw error;
  }
}
