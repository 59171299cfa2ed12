import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Config } from '../database/connect.js';
import { UsageError } from './output.js';

const NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `mirrorm.config.${extension}`);
const SHAPE = "export default { url: 'app.db', entities: [User] }";

export interface ConfigFlags {
  config?: string;
  url?: string;
}

export async function loadConfig(flags: ConfigFlags): Promise<Config> {
  const name = (flags.config === undefined ? NAMES : [flags.config]).find((candidate) => existsSync(candidate));
  if (!name) {
    throw new UsageError(
      `there is no ${flags.config ?? NAMES[0]}. Write one with: ${SHAPE}, or name one with --config.`,
    );
  }
  const path = resolve(name);
  let loaded: { default?: { default?: Config } & Config };
  try {
    loaded = /\.[cm]?ts$/.test(path)
      ? await (await import('./import-typescript.js')).importTypeScript(path)
      : await import(pathToFileURL(path).href);
  } catch (cause) {
    throw new UsageError(`cannot load ${name}: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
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
