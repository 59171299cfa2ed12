import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { appFolder, BOTH_WAYS } from '../package/app-folder.js';
import { createStore, eachEngine, scratchFolder } from '../support/engines.js';

const app = appFolder(join(inject('apps'), 'runtime'));
const program = (name: string) => join(inject('apps'), 'node_modules/.bin', name);

const BOOK = `Åse ${2n ** 60n + 1n} 1970-01-01T00:00:00.001Z 7`;
const SEEN = { violation: true, authors: 1, streamed: [BOOK, BOOK], sum: { price: '0.20' } };

/** The lines that docs/frameworks.md gives. */
const BUNDLE = `${program('esbuild')} main.ts --bundle --minify --platform=node --target=node20 --format=esm`;
const BANNER = `--banner:js="import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);"`;

const RUNTIMES = [
  ['Bun', `${program('bun')} --no-install`],
  ['Deno', `${program('deno')} run --allow-all --cached-only`],
];

test.each(RUNTIMES)('under %s, import and require give one copy of mirrorm', (_, command) => {
  app.write({ 'both.cjs': BOTH_WAYS });
  expect(app.run(`${command} both.cjs`)).toBe('true true\n');
});

eachEngine((engine) => {
  test.each(RUNTIMES)('%s gives the right answers', async (_, command) => {
    const { url } = await engine.store();
    expect(JSON.parse(app.run(`${command} main.ts`, { DATABASE_URL: url }))).toEqual(SEEN);
  });
});

test('sqlite-vec loads through onConnect, on every connection', async () => {
  const { url } = await createStore('sqlite');
  const nearest = [{ rowid: 2, distance: 1 }];
  expect(JSON.parse(app.run('node vectors.js', { DATABASE_URL: url }))).toEqual([nearest, nearest]);
});

test('an ESM bundle for PostgreSQL runs as one file, with no package deployed', async () => {
  const [{ url }, deployed] = [await createStore('postgres'), appFolder(scratchFolder())];
  app.run(`${BUNDLE} --external:better-sqlite3 ${BANNER} --outfile=${deployed.cwd}/main.mjs`);
  expect(readdirSync(deployed.cwd)).toEqual(['main.mjs']);
  expect(JSON.parse(deployed.run('node main.mjs', { DATABASE_URL: url }))).toEqual(SEEN);
});

test.each(['--external:pg', ''])(
  "an ESM bundle for PostgreSQL runs with pg deployed and better-sqlite3 not (esbuild's flags: '%s')",
  async (flags) => {
    const [{ url }, deployed] = [await createStore('postgres'), appFolder(scratchFolder())];
    app.run(`${BUNDLE} --external:better-sqlite3 ${flags} --outfile=${deployed.cwd}/main.mjs`);
    deployed.write({ 'package.json': {} });
    deployed.run('npm install --prefer-offline pg@8');
    expect(existsSync(join(deployed.cwd, 'node_modules/better-sqlite3'))).toBe(false);
    expect(JSON.parse(deployed.run('node main.mjs', { DATABASE_URL: url }))).toEqual(SEEN);
  },
);

test('an ESM bundle that holds pg and cannot load it gives the line to add', async () => {
  const [{ url }, deployed] = [await createStore('postgres'), appFolder(scratchFolder())];
  app.run(`${BUNDLE} --external:better-sqlite3 --outfile=${deployed.cwd}/main.mjs`);
  // Node prints the line that threw, which is the whole of a minified bundle.
  deployed.write({ 'print-error.mjs': "import('./main.mjs').catch((error) => console.log(error.message));" });
  const message = deployed.run('node print-error.mjs', { DATABASE_URL: url });
  expect(message).toContain('--external:pg');
  expect(message).toContain(BANNER);
});

test('pnpm installs the package, and the command loads a TypeScript config', () => {
  const project = appFolder(scratchFolder());
  project.write({
    'package.json': { type: 'module' },
    'mirrorm.config.ts': `import { Column, Entity, PrimaryKey } from 'mirrorm';
      @Entity('note') class Note { @PrimaryKey('integer') id!: number; @Column('text') text!: string; }
      export default { url: 'notes.db', entities: [Note] };`,
  });
  const pnpm = program('pnpm');
  expect(project.run(`${pnpm} add ${inject('tarball')} 2>&1`)).not.toMatch(/build scripts/i);
  expect(project.run(`${pnpm} exec mirrorm migrate apply`)).toContain('create table note');
});
