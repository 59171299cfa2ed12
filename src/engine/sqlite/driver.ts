import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type Driver from 'better-sqlite3';
import { ConnectionError } from '../../errors.js';
import { MEMORY } from './location.js';

export type Handle = Driver.Database;
export type Prepared = Driver.Statement<unknown[]>;

let driver: { Database: typeof Driver; major: number } | undefined;

/** A bundler hoists a static import, and a program for PostgreSQL would then need this driver deployed. */
export async function loadDriver(): Promise<void> {
  if (driver) {
    return;
  }
  const major = Number.parseInt(installedVersion(), 10);
  refuseCrashingDriver(major);
  try {
    driver = { Database: (await import('better-sqlite3')).default, major };
  } catch (cause) {
    throw new ConnectionError(
      'cannot load better-sqlite3, which SQLite needs. Install it, and in a bundle keep it external and deploy it too.',
      { cause },
    );
  }
}

/** Like `openHandle`, it works only after `loadDriver`. */
export function driverMajor(): number {
  return driver!.major;
}

export function openHandle(file: string, readonly = false): Handle {
  if (file !== MEMORY && !existsSync(dirname(file))) {
    throw new ConnectionError(
      `cannot open ${file}: its folder does not exist. Create the folder, or correct the path.`,
    );
  }
  // A timeout would wait inside the driver and freeze the event loop.
  return new driver!.Database(file, { readonly: readonly && file !== MEMORY, timeout: 0 });
}

function refuseCrashingDriver(major: number): void {
  if (major < 13 || Number.parseInt(process.versions.node, 10) >= 22) {
    return;
  }
  throw new ConnectionError(
    `better-sqlite3 ${major} needs Node 22 or later and would crash Node ${process.versions.node}. ` +
      'Run: npm install better-sqlite3@12',
  );
}

function installedVersion(): string {
  try {
    return createRequire(import.meta.url ?? process.argv[1])('better-sqlite3/package.json').version;
  } catch {
    // A bundle may have left no package to look at.
    return '0';
  }
}
