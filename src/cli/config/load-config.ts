import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Config } from '../../database/connect.js';
import { refuseUtf16 } from '../project-files.js';
import { messageOf, UsageError } from '../usage-error.js';

const NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `mirrorm.config.${extension}`);
const SHAPE = "export default { url: 'app.db', entities: [User] }";

export interface ConfigFlags {
  config?: string;
  url?: string;
}

/** A module that was compiled to CommonJS holds its default export one level deeper. */
interface ConfigModule {
  default?: Config & { default?: Config };
}

/** The config of the working folder. It may be in `src`, for the builds that take no file from elsewhere. */
export function findConfig(): string | undefined {
  const candidates = [...NAMES, ...NAMES.map((name) => `src/${name}`)];
  return candidates.find((name) => existsSync(name));
}

export async function loadConfig(flags: ConfigFlags): Promise<Config> {
  const name = flags.config ?? findConfig();
  if (name === undefined || !existsSync(name)) {
    throw new UsageError(`there is no ${name ?? NAMES[0]}. Run mirrorm init to write one, or name one with --config.`);
  }
  const loaded = await importConfig(name);
  const config = loaded.default?.default ?? loaded.default;
  if (!Array.isArray(config?.entities)) {
    throw new UsageError(`${name} must ${SHAPE}.`);
  }
  const url = flags.url ?? config.url;
  if (typeof url !== 'string' || url === '') {
    throw new UsageError(`${name} gives no url. Add one, or pass --url.`);
  }
  return { ...config, url };
}

async function importConfig(name: string): Promise<ConfigModule> {
  const path = resolve(name);
  try {
    if (/\.[cm]?ts$/.test(path)) {
      const { importTypeScript } = await import('./import-typescript.js');
      return await importTypeScript(path);
    }
    refuseUtf16(path);
    return await import(unusedUrl(path));
  } catch (cause) {
    throw new UsageError(`cannot load ${name}: ${messageOf(cause)}`, { cause });
  }
}

const timesLoaded = new Map<string, number>();

/** Node loads each URL once, so a later run in the same process needs another URL to see the file as it is by then. */
function unusedUrl(path: string): string {
  const count = timesLoaded.get(path) ?? 0;
  timesLoaded.set(path, count + 1);
  const { href } = pathToFileURL(path);
  return count === 0 ? href : `${href}?load=${count}`;
}
