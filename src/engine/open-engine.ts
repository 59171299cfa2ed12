import { existsSync } from 'node:fs';
import type { Schema } from '../entity/schema.js';
import { ConnectionError } from '../errors.js';
import type { Engine } from './engine.js';
import { Observer } from './observer.js';
import { busyTimeout, checkEngineOptions, type EngineOptions } from './options.js';
import { locate, MEMORY } from './sqlite/location.js';
import { Violations } from './violations.js';

export function engineName(url: string): Engine['name'] {
  return /^postgres(ql)?:\/\//i.test(url) ? 'postgres' : 'sqlite';
}

/** For a look at a database that is yet to be made: an empty one, so that looking makes no file. */
export function emptyIfMissing(url: string): string {
  return engineName(url) === 'sqlite' && !existsSync(locate(url).file) ? MEMORY : url;
}

/** Loads only the engine that the URL needs. */
export async function openEngine(url: string, schema: Schema, given: EngineOptions): Promise<Engine> {
  if (typeof url !== 'string' || url.trim() === '') {
    throw new ConnectionError("the database URL is missing. Give a file path, ':memory:' or a postgres:// URL.");
  }
  checkEngineOptions(given);
  const options = { ...given, busyTimeout: busyTimeout(given) };
  const context = { schema, options, observer: new Observer(options), violations: new Violations(schema) };
  if (engineName(url) === 'postgres') {
    return (await import('./postgres/engine.js')).openPostgres(url, context);
  }
  return (await import('./sqlite/engine.js')).openSqlite(url, context);
}
