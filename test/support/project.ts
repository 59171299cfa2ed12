import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { cli } from '../cli/in-process.js';
import { createStore, type EngineName, scratchFolder } from './engines.js';
import { writeFiles } from './processes.js';

/** A folder with a config for one table, `item`, and its database. Commands run in this process, one at a time. */
export async function project(engine: EngineName, options: object = {}) {
  const [store, folder] = [await createStore(engine), scratchFolder(true)];
  const files = join(folder, 'migrations', engine);
  const run = (...args: string[]) => cli(folder, ...args);
  return {
    store,
    folder,
    files,
    run,
    release(columns: object, more: object = {}) {
      const definition = JSON.stringify({ columns: { id: { type: 'integer', primary: true }, ...columns }, ...more });
      const config = `{ ...${JSON.stringify({ url: store.url, ...options })}, entities: [defineEntity(class Item {}, ${definition})] }`;
      writeFiles(folder, {
        'mirrorm.config.mjs': `import { defineEntity } from 'mirrorm';\nexport default ${config};`,
      });
    },
    /** Runs a command that must succeed, and gives its output. */
    async ok(...args: string[]) {
      const { code, stdout, stderr } = await run(...args);
      expect(code, stdout + stderr).toBe(0);
      return stdout;
    },
    latest() {
      const name = readdirSync(files).sort().at(-1)!;
      return { name, text: readFileSync(join(files, name), 'utf8') };
    },
  };
}
