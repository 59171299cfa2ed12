import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import Driver from 'better-sqlite3';
import { ConnectionError } from '../../errors.js';
import { MEMORY } from './location.js';

export type Handle = Driver.Database;
export type Prepared = Driver.Statement<unknown[]>;

export const DRIVER_MAJOR = Number.parseInt(driverVersion(), 10);

export function openHandle(file: string, readonly = false): Handle {
  if (file !== MEMORY && !existsSync(dirname(file))) {
    throw new ConnectionError(
      `cannot open ${file}: its folder does not exist. Create the folder, or correct the path.`,
    );
  }
  refuseCrashingDriver();
  // A timeout would wait inside the driver and freeze the event loop.
  return new Driver(file, { readonly: readonly && file !== MEMORY, timeout: 0 });
}

function refuseCrashingDriver(): void {
  if (DRIVER_MAJOR < 13 || Number.parseInt(process.versions.node, 10) >= 22) {
    return;
  }
  throw new ConnectionError(
    `better-sqlite3 ${DRIVER_MAJOR} needs Node 22 or later and would crash Node ${process.versions.node}. ` +
      'Run: npm install better-sqlite3@12',
  );
}

function driverVersion(): string {
  try {
    return createRequire(import.meta.url ?? process.argv[1])('better-sqlite3/package.json').version;
  } catch {
    // A bundle may have left no package to look at.
    return '0';
  }
}
