import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../engine/engine.js';
import { refusal } from '../refusal.js';
import { type MigrationFile, parseMigrationFile } from './migration-file.js';

const MAX_BYTES = 16 * 1024 * 1024;

/** The names of an engine's files in order; `undefined` if it has no folder. */
export function migrationFileNames(engine: Engine, directory: string): string[] | undefined {
  const folder = join(directory, engine.name);
  if (!existsSync(folder)) {
    return undefined;
  }
  // Editors and macOS leave hidden companions beside files.
  return readdirSync(folder)
    .filter((name) => /^[^.].*\.sql$/i.test(name))
    .sort();
}

export function readMigrationFiles(engine: Engine, directory: string): MigrationFile[] | undefined {
  return migrationFileNames(engine, directory)?.map((name) => {
    const path = join(directory, engine.name, name);
    try {
      return readFile(path, name, engine.catalog.bracketsQuote);
    } catch (error) {
      throw refusal([`cannot read ${path}: ${(error as Error).message}.`]);
    }
  });
}

function readFile(path: string, name: string, brackets: boolean): MigrationFile {
  if (!/^\d{14}_/.test(name)) {
    throw new Error('its name must be a 14-digit timestamp, an underscore and a description');
  }
  if (statSync(path).size > MAX_BYTES) {
    throw new Error('it is larger than 16 MiB. Split it');
  }
  const text = decode(readFileSync(path));
  if (text === undefined || text.includes('\0')) {
    throw new Error('it is neither UTF-8 nor UTF-16, and other encodings cannot be told apart. Save it as UTF-8');
  }
  // The checksum must be the same however the file was saved.
  return parseMigrationFile(name.slice(0, -'.sql'.length), text.replace(/\r\n?/g, '\n').trim(), brackets);
}

function decode(bytes: Buffer): string | undefined {
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** By the byte-order mark, or without one by where the zero byte of the first character is. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) {
    return 'utf-16le';
  }
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}
