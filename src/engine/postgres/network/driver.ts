import { createRequire } from 'node:module';
import { ConnectionError } from '../../../errors.js';

export type Driver = typeof import('pg');

const BUNDLER_REMEDY =
  'Keep pg out of the bundle (esbuild: --external:pg), or give the bundle a require: ' +
  `--banner:js="import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);"`;

let loaded: Promise<Driver> | undefined;

/** A bundled module that failed to load seems to load the second time, half built, so the first outcome is kept. */
export function loadDriver(): Promise<Driver> {
  loaded ??= importDriver();
  return loaded;
}

async function importDriver(): Promise<Driver> {
  try {
    return (await import('pg')).default as Driver;
  } catch (cause) {
    const { message } = cause as Error;
    if (/Dynamic require of|require is not defined|doesn't expose the `require`/.test(message)) {
      return requireBesideBundle(cause);
    }
    if (/(find|resolve) (package |module )?['"]pg['"]/.test(message)) {
      throw new ConnectionError('a postgres:// URL needs the package pg. Run: npm install pg', { cause });
    }
    throw new ConnectionError(`the package pg is there, but failed to load: ${message}`, { cause });
  }
}

/** pg is CommonJS. Inside an ES module bundle it has no `require` with which to load Node's own modules. */
function requireBesideBundle(cause: unknown): Driver {
  const problem = 'pg is inside an ES module bundle, where it cannot load the modules of Node';
  let driver: Driver;
  try {
    driver = createRequire(import.meta.url)('pg');
  } catch {
    throw new ConnectionError(`${problem}. ${BUNDLER_REMEDY}`, { cause });
  }
  process.emitWarning(`mirrorm: ${problem}, so this bundle only runs beside node_modules. ${BUNDLER_REMEDY}`);
  return driver;
}
