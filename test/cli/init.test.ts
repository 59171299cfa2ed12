import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runNode, TSC, writeFiles } from '../support/processes.js';
import { cli, loadWithNode } from './in-process.js';
import { userProject } from './user-project.js';

const STRICT = { strict: true, skipLibCheck: true, target: 'es2022' };
const NODE = { ...STRICT, module: 'nodenext' };
const BUNDLER = { ...STRICT, module: 'esnext', moduleResolution: 'bundler', isolatedModules: true, noEmit: true };
const needs = (...names: string[]) => ({ dependencies: Object.fromEntries(names.map((name) => [name, '*'])) });
const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const written = (stdout: string) => [...stdout.matchAll(/^wrote (.*)/gm)].map(([, path]) => path!);

interface Kind {
  files: Record<string, string | object>;
  writes: [entity: string, config: string];
  /** What the entity and the config hold between them. */
  holds: string[];
  /** A file that the project's build must still write. */
  builds?: string;
}

const KINDS: Record<string, Kind> = {
  'an empty folder': {
    files: {},
    writes: ['entities/note.js', 'mirrorm.config.js'],
    holds: ["require('./entities/note.js')", 'module.exports = config'],
  },
  'JavaScript modules': {
    files: { 'package.json': { type: 'module' }, 'src/main.js': '' },
    writes: ['src/entities/note.js', 'mirrorm.config.js'],
    holds: ["from './src/entities/note.js'", 'defineEntity'],
  },
  'Next.js in JavaScript': {
    files: { 'package.json': needs('next') },
    writes: ['entities/note.mjs', 'mirrorm.config.mjs'],
    holds: ['reuse: true'],
  },
  'TypeScript modules that build only src': {
    files: {
      'package.json': { type: 'module' },
      'base.json': { compilerOptions: { ...NODE, rootDir: 'src', outDir: 'dist' } },
      'tsconfig.json': '{ /* a comment */ "extends": "./base.json", }',
      'src/main.ts': '',
    },
    writes: ['src/entities/note.ts', 'src/mirrorm.config.ts'],
    holds: ["from './entities/note.js'", "@Entity('notes')"],
    builds: 'dist/main.js',
  },
  'the defaults of npm init and tsc --init': {
    files: {
      'package.json': { type: 'commonjs' },
      'tsconfig.json': { compilerOptions: { ...NODE, target: 'esnext', types: [], verbatimModuleSyntax: true } },
    },
    writes: ['entities/note.mts', 'mirrorm.config.mts'],
    holds: ["from './entities/note.mjs'", 'defineEntity'],
  },
  NestJS: {
    files: {
      'package.json': needs('@nestjs/core', 'vite'),
      'tsconfig.json': {
        compilerOptions: {
          ...NODE,
          types: ['node'],
          experimentalDecorators: true,
          emitDecoratorMetadata: true,
          isolatedModules: true,
          rootDir: 'src',
          outDir: 'dist',
        },
      },
      'src/main.ts': '',
    },
    writes: ['src/entities/note.ts', 'src/mirrorm.config.ts'],
    holds: ["from './entities/note'", "@Entity('notes')"],
  },
  'Next.js': {
    files: {
      'package.json': needs('next'),
      'tsconfig.json': { compilerOptions: { ...BUNDLER, types: ['node'] } },
      'src/app/page.ts': '',
    },
    writes: ['src/entities/note.ts', 'mirrorm.config.ts'],
    holds: ["from './src/entities/note'", 'defineEntity', 'reuse: true'],
  },
  'Vite with the decorator flag': {
    files: {
      'package.json': { type: 'module', ...needs('vite') },
      'tsconfig.json': { files: [], references: [{ path: './tsconfig.app.json' }] },
      'tsconfig.app.json': {
        compilerOptions: { ...BUNDLER, types: [], verbatimModuleSyntax: true, experimentalDecorators: true },
        include: ['src'],
      },
      'src/main.ts': '',
    },
    writes: ['src/entities/note.ts', 'mirrorm.config.ts'],
    holds: ["from './src/entities/note'", "@Entity('notes')", 'reuse: true'],
  },
  "Node's type stripping": {
    files: {
      'package.json': { type: 'module' },
      'tsconfig.json': {
        compilerOptions: { ...NODE, noEmit: true, erasableSyntaxOnly: true, allowImportingTsExtensions: true },
      },
    },
    writes: ['entities/note.ts', 'mirrorm.config.ts'],
    holds: ["from './entities/note.ts'", 'defineEntity'],
  },
};

test.each(Object.entries(KINDS))(
  'in %s, the files compile and migrate',
  async (_, { files, writes, holds, builds }) => {
    const settings = ['tsconfig.app.json', 'tsconfig.json'].find((name) => name in files);
    const folder = userProject(files, ['@types/node', 'esbuild']);
    const { code, stdout } = await cli(folder, 'init');
    expect([code, written(stdout)]).toEqual([0, writes]);
    const text = writes.map((path) => read(folder, path)).join('');
    for (const part of [...holds, "revert: process.env.NODE_ENV === 'development'"]) {
      expect(text).toContain(part);
    }

    const { stdout: applied, stderr } = await cli(folder, 'migrate', 'apply', '--url', 'test.db', '--json');
    expect(JSON.parse(applied).steps, stderr).toMatchObject([{ description: 'create table notes' }]);

    if (settings) {
      // The code that init prints is compiled with the rest.
      const printed = stdout.match(/(?<=^ {5})(import|const|export) .*/gm)!.join('\n');
      writeFiles(folder, { [writes[0].replace('entities/note', 'database')]: printed });
      expect((await runNode([TSC, '-p', settings], { cwd: folder })).stdout).toBe('');
    }
    if (builds) {
      expect(existsSync(join(folder, builds))).toBe(true);
    }
  },
);

test.each([
  ['development', true],
  ['production', false],
  [undefined, false],
])('under NODE_ENV=%s, revert is %s', async (environment, revert) => {
  const folder = userProject({});
  await cli(folder, 'init');
  vi.stubEnv('NODE_ENV', environment);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(loadWithNode(join(folder, 'mirrorm.config.js')).revert).toBe(revert);
});

test('a project with pg gets a PostgreSQL URL, and the commands of its package manager', async () => {
  const manifest = { name: "@shop/Web-App's", ...needs('pg', 'typescript') };
  const folder = userProject({ 'package.json': manifest, 'pnpm-lock.yaml': '' });
  const { stdout } = await cli(folder, 'init');
  expect(read(folder, 'mirrorm.config.ts')).toContain("process.env.DATABASE_URL ?? 'postgres://localhost/web_app_s'");
  expect(stdout).toMatch(/pnpm add -D @types\/node[\s\S]*Set DATABASE_URL[\s\S]*pnpm mirrorm migrate plan/);
});

test('nothing is overwritten', async () => {
  const folder = userProject({ 'entities/note.js': 'mine' });
  expect((await cli(folder, 'init')).stdout).toMatch(/kept entities\/note\.js[\s\S]*List your entities/);
  expect(read(folder, 'mirrorm.config.js')).toContain('entities: [],');
  expect(read(folder, 'entities/note.js')).toBe('mine');

  const configured = userProject({ 'mirrorm.config.cjs': 'mine' });
  expect(await cli(configured, 'init')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('nothing was written'),
  });
  expect(readdirSync(configured).sort()).toEqual(['mirrorm.config.cjs', 'node_modules']);
  expect(read(configured, 'mirrorm.config.cjs')).toBe('mine');
});

test.each([
  [{ 'package.json': '{ "type": ' }, /cannot read .*package\.json/],
  [{ 'tsconfig.json': { extends: '@tsconfig/absent' } }, /cannot read .*tsconfig\.json.*@tsconfig\/absent/],
  [{ 'tsconfig.json': Buffer.from('\uFEFF{}', 'utf16le') }, /tsconfig\.json: it is saved as UTF-16/],
  [{ entities: 'a file' }, /cannot write entities\/note\.js/],
])('a project that cannot be read or written gets an error and no files: $1', async (files, message) => {
  const folder = userProject(files);
  const before = readdirSync(folder);
  expect(await cli(folder, 'init')).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
  expect(readdirSync(folder)).toEqual(before);
});
