import { existsSync, statSync } from 'node:fs';
import type { Schema } from '../entity/schema.js';
import { ConnectionError } from '../errors.js';
import type { Engine } from './engine.js';
import { Observer } from './observer.js';
import { busyTimeout, type EngineOptions } from './options.js';
import { locate, MEMORY } from './sqlite/location.js';
import { Violations } from './violations.js';

export function engineName(url: string): Engine['name'] {
  return /^postgres(ql)?:\/\//i.test(url) ? 'postgres' : 'sqlite';
}

/** For a look at a database that is yet to be made: an empty one, so that looking makes no file. */
export function emptyIfMissing(url: string): string {
  return engineName(url) === 'sqlite' && !existsSync(locate(url).file) ? MEMORY : url;
}

/** One text for all the spellings of a file's URL. */
export function canonicalUrl(url: string): string {
  assertUrlGiven(url);
  return engineName(url) === 'sqlite' ? JSON.stringify(locate(url)) : url;
}

/** Tells the file that a URL names now from one that had its name before. A server has none. */
export function fileIdentity(url: string): bigint | undefined {
  const file = engineName(url) === 'sqlite' ? locate(url).file : MEMORY;
  return file === MEMORY ? undefined : statSync(file, { bigint: true, throwIfNoEntry: false })?.ino;
}

function assertUrlGiven(url: unknown): void {
  if (typeof url !== 'string' || url.trim() === '') {
    throw new ConnectionError("the database URL is missing. Give a file path, ':memory:' or a postgres:// URL.");
  }
}

/** Loads only the engine that the URL needs. */
export async function openEngine(url: string, schema: Schema, given: EngineOptions): Promise<Engine> {
  assertUrlGiven(url);
  const options = { ...given, busyTimeout: busyTimeout(given) };
  const context = { schema, options, observer: new Observer(options), violations: new Violations(schema) };
  if (engineName(url) === 'postgres') {
    return (await import('./postgres/engine.js')).openPostgres(url, context);
  }
  return (await import('./sqlite/engine.js')).openSqlite(url, context);
}
