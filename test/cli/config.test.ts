import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runNode, tsconfig, writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';
import { cli } from './in-process.js';
import { userProject } from './user-project.js';

const configWith = (column: string, url = "'a.db'") => `import { Column, Entity, PrimaryKey } from 'mirrorm';
  @Entity() class Item { @PrimaryKey('integer') id!: number; ${column} big!: bigint; }
  export default { url: ${url}, entities: [Item] };`;
const NAMED = configWith("@Column('bigint')");
const DIAGRAM = { code: 0, stdout: expect.stringContaining('bigint big'), stderr: '' };

describe.each([
  ['esbuild-wasm', []],
  ["the project's esbuild", ['esbuild']],
])('with %s', (_, bundler) => {
  test.each(['module', 'commonjs'])('a config in a %s project sees the types that tsc reflects', async (type) => {
    const options = { experimentalDecorators: true, emitDecoratorMetadata: true, noEmit: true };
    const files = {
      'package.json': { type },
      'tsconfig.json': `// with a comment\n${JSON.stringify(tsconfig({ ...options, paths: { '~/*': ['./src/*'] } }))}`,
      'node_modules/plain/index.js': 'module.exports = Object.fromEntries([["file", "a.db"]]);',
      'src/url.ts':
        type === 'module'
          ? "import plain from 'plain'; export const url = plain.file;"
          : "export { file as url } from 'plain';",
      'src/aliases.ts': 'export type Email = string;',
      'src/user.ts': `import { Column, Entity, OneToMany, PrimaryKey } from 'mirrorm';
        import type { Email } from '~/aliases.js'; import { Post } from './post.js';
        @Entity() export class User { @PrimaryKey() id!: number; @Column() email!: Email; @Column() big!: bigint; @OneToMany(() => Post, 'author') posts?: Post[]; }`,
      'src/post.ts': `import { Column, Entity, ManyToOne, PrimaryKey, type Ref } from 'mirrorm'; import { User } from '~/user.js';
        @Entity() export class Post { @PrimaryKey() id!: number; @Column() authorId!: number; @ManyToOne(() => User, 'authorId') author?: Ref<User>; }`,
      'mirrorm.config.ts':
        "import { Post } from './src/post.js'; import { User } from './src/user.js'; import { url } from './src/url.js'; export default { url, entities: [User, Post] };",
    };
    const { stdout, stderr } = await cli(userProject(files, ['typescript', ...bundler]), 'diagram');
    expect(stdout + stderr).toBe(
      'erDiagram\n  "user" {\n    integer id PK\n    text email\n    bigint big\n  }\n  "post" {\n    integer id PK\n    integer author_id FK\n  }\n  "user" ||--o{ "post" : "author"\n',
    );
  });

  test('without TypeScript installed, a reflected type is an error and never a guess', async () => {
    const folder = userProject({ 'named.ts': NAMED, 'reflected.ts': configWith('@Column()') }, bundler);
    expect(await cli(folder, 'diagram', '-c', 'named.ts')).toEqual(DIAGRAM);
    expect(await cli(folder, 'diagram', '-c', 'reflected.ts')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Name the type'),
    });
  });
});

test.each([
  ['mts', 'import.meta.dirname', false],
  ['cts', '__dirname', true],
])('a .%s config knows its own folder by %s', async (extension, place, experimentalDecorators) => {
  const folder = userProject({
    'tsconfig.json': tsconfig({ experimentalDecorators }),
    [`src/mirrorm.config.${extension}`]: configWith("@Column('bigint')", `${place} + '/a.db'`),
  });
  expect((await cli(folder, 'migrate', 'apply')).code).toBe(0);
  expect(existsSync(join(folder, 'src/a.db'))).toBe(true);
});

test.each([
  ['too old', '0.19.0', 'exports.transform = async () => {}; exports.build = () => { throw new Error("used"); };'],
  ['without its binary', '0.28.0', 'exports.transform = async () => { throw new Error("no binary"); };'],
])("a project's esbuild that is %s is passed over", async (_, version, code) => {
  const folder = userProject({
    'node_modules/esbuild/package.json': { version },
    'node_modules/esbuild/index.js': code,
    'mirrorm.config.ts': NAMED,
  });
  expect(await cli(folder, 'diagram')).toEqual(DIAGRAM);
});

test('a config and a package.json may be saved with a byte-order mark, or as UTF-16', async () => {
  const folder = userProject({
    'package.json': '\uFEFF{ "type": "module" }',
    'mirrorm.config.ts': Buffer.from(`\uFEFF${NAMED}`, 'utf16le'),
  });
  expect(await cli(folder, 'diagram')).toEqual(DIAGRAM);
});

test('a config in the folder itself comes before one in src', async () => {
  const folder = userProject({ 'src/mirrorm.config.mjs': "export default { url: 'inner.db', entities: [] };" });
  writeFiles(folder, { 'mirrorm.config.cjs': "module.exports = { url: 'outer.db', entities: [] };" });
  await cli(folder, 'migrate', 'apply');
  expect(['outer.db', 'inner.db'].map((name) => existsSync(join(folder, name)))).toEqual([true, false]);
});

test('with --json, standard output holds only JSON, whatever the config logs and whatever flag is wrong', async () => {
  const cwd = userProject(
    { 'mirrorm.config.mjs': "console.log('hello'); export default { url: 'a.db', entities: [] };" },
    ['esbuild'],
  );
  const { stdout, stderr } = await runNode([join(ROOT, 'dist/cli/main.js'), 'migrate', 'plan', '--json'], { cwd });
  expect([JSON.parse(stdout).steps, stderr]).toEqual([[], expect.stringContaining('hello')]);
  const wrong = await cli(cwd, 'migrate', 'plan', '--json', '--bogus');
  expect([wrong.code, JSON.parse(wrong.stdout).error.code]).toEqual([2, 'USAGE']);
});
