import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { messageOf, UsageError } from './usage-error.js';

/** What the command reads of a package.json. */
export interface Manifest {
  name?: unknown;
  type?: unknown;
  version?: unknown;
  dependencies?: object;
  devDependencies?: object;
  optionalDependencies?: object;
}

/** The file of that name in the folder, or in the closest folder above it. */
export function nearestFile(name: string, folder: string): string | undefined {
  const candidate = join(folder, name);
  if (existsSync(candidate)) {
    return candidate;
  }
  const parent = dirname(folder);
  return parent === folder ? undefined : nearestFile(name, parent);
}

/** The package.json of the package that a file would get by importing this name. */
export function installedManifest(name: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(`${name}/package.json`);
  } catch {
    return undefined;
  }
}

export function readManifest(path: string): Manifest {
  try {
    refuseUtf16(path);
    return JSON.parse(readText(path)) ?? {};
  } catch (cause) {
    throw new UsageError(`cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}

/** A file's text, without its byte-order mark. Like tsc, this takes UTF-16 where such a mark announces it. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Windows PowerShell saves UTF-16, which Node cannot read. Its own error for such a file does not say why. */
export function refuseUtf16(path: string): void {
  if (encodingOf(readFileSync(path)) !== 'utf-8') {
    throw new Error('it is saved as UTF-16. Save it as UTF-8.');
  }
}

function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) {
    return 'utf-16le';
  }
  return first === 0xfe && second === 0xff ? 'utf-16be' : 'utf-8';
}
