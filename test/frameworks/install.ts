import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { appFolder, pack } from '../package/app-folder.js';

declare module 'vitest' {
  interface ProvidedContext {
    tarball: string;
    /** The installed copy of `apps`. */
    apps: string;
    /** The installed copy of `examples/next`. */
    next: string;
  }
}

/**
 * Installs the frameworks and the packed package outside the checkout.
 * MIRRORM_FRAMEWORKS_FOLDER names a folder that is kept, which makes a second run quick.
 */
export default function setup({ provide, config }: TestProject) {
  if (Number.parseInt(process.versions.node, 10) < 22) {
    throw new Error('Bun and Deno need better-sqlite3 13, which npm installs from Node 22 on. Run: .ci/run frameworks');
  }
  const kept = process.env.MIRRORM_FRAMEWORKS_FOLDER;
  const folder = kept ?? mkdtempSync(join(tmpdir(), 'mirrorm-frameworks-'));
  mkdirSync(folder, { recursive: true });
  const tarball = pack(folder);
  provide('tarball', tarball);

  for (const [name, source] of [
    ['apps', 'test/frameworks/apps'],
    ['next', 'examples/next'],
  ] as const) {
    const app = appFolder(join(folder, name));
    cpSync(join(config.root, source), app.cwd, {
      recursive: true,
      filter: (path) => !/[\\/](node_modules|\.next)$/.test(path),
    });
    rmSync(join(app.cwd, 'node_modules/mirrorm'), { recursive: true, force: true });
    app.run(`npm install mirrorm@file:${tarball}`);
    provide(name, app.cwd);
  }
  return kept ? undefined : () => rmSync(folder, { recursive: true, force: true });
}
