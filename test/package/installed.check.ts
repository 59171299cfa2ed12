import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROOT } from '../support/root.js';
import { type AppFolder, appFolder, BOTH_WAYS, pack } from './app-folder.js';

const scratch = mkdtempSync(join(tmpdir(), 'mirrorm-package-'));
const SNIPPET = /```ts\n([\s\S]*?)```/.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))![1]!;

function folder(name: string, packageJson: object = { type: 'module' }) {
  const app = appFolder(join(scratch, name));
  app.write({ 'package.json': packageJson });
  return app;
}

function expectWorking({ write, run }: AppFolder) {
  const config =
    "import { Column, Entity, PrimaryKey } from 'mirrorm';\n@Entity() class Note { @PrimaryKey('integer') id!: number; @Column('text') text!: string; }\nexport default { url: 'notes.db', entities: [Note] };";
  write({
    'app.mts': SNIPPET,
    'mirrorm.config.ts': config,
    'old.cjs': BOTH_WAYS,
  });
  for (let round = 0; round < 2; round++) {
    expect(run('npx tsx app.mts')).toMatch(/User \{ id: 1, name: 'Ada'/);
  }
  expect(run('npx mirrorm migrate apply')).toContain('create table note');
  expect(run('node old.cjs')).toBe('true true\n');
}

const nodeOfVersion = (major: number) =>
  folder('node')
    .run(`node ${join(ROOT, 'scripts/find-node.mjs')} ${major} node-${major}`)
    .trim();

let tarball: string;
beforeAll(() => {
  tarball = pack(scratch);
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test('publint and arethetypeswrong find nothing', () => {
  expect(execSync(`npx publint --strict ${tarball}`, { cwd: ROOT, encoding: 'utf8' })).toContain('All good');
  expect(execSync(`npx attw ${tarball}`, { cwd: ROOT, encoding: 'utf8' })).toContain('No problems found');
});

test('installed from a git URL, the snippet of the README and the command run', () => {
  const repository = appFolder(join(scratch, 'repository'));
  repository.run(`git -C ${ROOT} ls-files -z -co --exclude-standard | tar -C ${ROOT} --null -T - -c | tar -x`);
  // npm installs the lock file's packages to build mirrorm, and the newest driver that fits needs no compiling.
  repository.run('npm update --package-lock-only --ignore-scripts better-sqlite3');
  repository.run('git init && git add . && git -c user.name=test -c user.email=test@example.com commit -m copy');
  const app = folder('git', {});
  app.run(`npm install git+${pathToFileURL(repository.cwd).href} tsx`);
  expectWorking(app);
});

test('driver 13 is a clear error on Node 20, and works on Node 24', () => {
  const app = folder('driver-13');
  app.run(`npm install ${tarball} better-sqlite3@13`);
  app.write({
    'open.js': "import { connect } from 'mirrorm'; console.log((await connect(':memory:', { entities: [] })).engine);",
  });
  expect(() => app.run(`${nodeOfVersion(20)} open.js`)).toThrow(
    /^exit 1 [\s\S]*ConnectionError: better-sqlite3 13 needs Node 22.*npm install better-sqlite3@12/,
  );
  expect(app.run(`${nodeOfVersion(24)} open.js`)).toBe('sqlite\n');
});

describe('installed from the tarball', () => {
  const app = folder('tarball');
  const main = (first: string, second: string) =>
    `import { ${first} } from './${first.toLowerCase()}.js'; import { ${second} } from './${second.toLowerCase()}.js'; import { report } from './report.mjs'; void report(User, Post);`;
  const REFLECTED =
    "import { Column, describe } from 'mirrorm'; class Row { @Column() big!: bigint; @Column() at!: Date; } console.log(describe(Row).columns.map((column) => column.type).join());";
  let expected: string;

  beforeAll(() => {
    app.install(
      `${tarball} tsx esbuild vitest@4 @swc/core @types/node@20 typescript-5@npm:typescript@5 typescript-7@npm:typescript@7`,
    );
    cpSync(join(import.meta.dirname, 'app'), app.cwd, { recursive: true });
    app.write({
      'user-first.ts': main('User', 'Post'),
      'post-first.ts': main('Post', 'User'),
      'reflected.ts': REFLECTED,
    });
    app.write({
      'plain-main.mjs':
        "import { Post, User } from './plain.mjs'; import { report } from './report.mjs'; await report(User, Post);",
    });
    expected = app.run('node plain-main.mjs');
  });

  test('the snippet of the README and the command run, by import and by require', () => expectWorking(app));

  test('a bundle that has both import and require holds one copy of mirrorm', () => {
    app.write({ 'both.cjs': BOTH_WAYS });
    app.run('npx esbuild both.cjs --bundle --platform=node --external:better-sqlite3 --outfile=both-bundled.cjs');
    expect(app.run('node both-bundled.cjs')).toBe('true true\n');
  });

  test('where Node may not require an ES module, the CommonJS build gives the same results', () => {
    app.run('npx esbuild plain.mjs report.mjs --format=cjs --outdir=. --out-extension:.js=.cjs');
    const source = "const { User, Post } = require('./plain.cjs'); require('./report.cjs').report(User, Post);";
    expect(app.run(`node --no-experimental-require-module -e "${source}"`)).toBe(expected);
  });

  test('types that are inferred from the API can be exported', () => {
    const source = `import { Column, gt, or, parse, schemaOf, type Class, type Database } from 'mirrorm'; import { User } from './user.js';
      export const schema = schemaOf(User, { partial: true }), idOf = (user: User) => user.id, money = () => Column('decimal', { scale: 2 }), filter = or({ id: gt(1) });
      export const patch = <T extends object>(entity: Class<T>) => parse(entity, {}, { partial: true });
      export const read = (db: Database) => [db.findAll(User, { include: { posts: { select: ['id'] } } }), db.page(User, { limit: 1, select: ['id'] }), db.aggregate(User, { count: true })];`;
    const compilerOptions = {
      strict: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      rootDir: '.',
      outDir: 'out',
      declaration: true,
    };
    app.write({ 'exported.ts': source, 'tsconfig.json': { compilerOptions, files: ['exported.ts'] } });
    for (const version of [5, 7]) {
      expect(app.run(`node node_modules/typescript-${version}/bin/tsc`)).toBe('');
    }
  });

  test('without pg, a PostgreSQL URL says what to install', () => {
    expect(existsSync(join(app.cwd, 'node_modules/pg'))).toBe(false);
    expect(() =>
      app.run(`node -e "require('mirrorm').connect('postgres://127.0.0.1/none', { entities: [] })"`),
    ).toThrow(/ConnectionError: .*npm install pg/);
  });

  test('plain JavaScript gives the results that all others must', () => {
    const user = {
      id: 1,
      name: 'Reader',
      role: 'guest',
      serial: `${2n ** 60n}`,
      address: { city: 'Oslo' },
      posts: [{ id: 1, at: '1970-01-01T00:00:00.001Z', authorId: 1 }],
    };
    expect(JSON.parse(expected)).toEqual({
      schema: expect.objectContaining({ length: 2 }),
      user,
      greeting: 'Hello, Reader',
      instance: true,
      hidden: true,
    });
  });

  const STYLES = {
    'legacy decorators with metadata': { experimentalDecorators: true, emitDecoratorMetadata: true },
    'legacy decorators with assigned fields': { experimentalDecorators: true, useDefineForClassFields: false },
    'standard decorators': {},
  };
  const swc = (options: Record<string, boolean>) => {
    const transform = {
      legacyDecorator: options.experimentalDecorators,
      decoratorMetadata: options.emitDecoratorMetadata,
      useDefineForClassFields: options.useDefineForClassFields ?? true,
      ...(options.experimentalDecorators ? {} : { decoratorVersion: '2022-03' }),
    };
    const jsc = { target: 'es2022', parser: { syntax: 'typescript', decorators: true }, transform };
    app.write({
      'swc.cjs': `const fs = require('fs'); for (const name of ['user', 'post', 'user-first', 'post-first', 'reflected']) fs.writeFileSync('out/' + name + '.js', require('@swc/core').transformFileSync(name + '.ts', ${JSON.stringify({ jsc })}).code);`,
    });
    app.run('cp report.mjs out && node swc.cjs');
  };
  const fromOut = (entry: string) => app.run(`node out/${entry}.js`);
  const TOOLS: Record<
    string,
    { build?(options: Record<string, boolean>): void; run(entry: string): string; reflects?: boolean }
  > = {
    'tsc 5': { build: () => app.run('node node_modules/typescript-5/bin/tsc'), run: fromOut, reflects: true },
    'tsc 7': { build: () => app.run('node node_modules/typescript-7/bin/tsc'), run: fromOut, reflects: true },
    tsx: { run: (entry) => app.run(`npx tsx ${entry}.ts`) },
    'an esbuild bundle': {
      run: (entry) =>
        app.run(
          `npx esbuild ${entry}.ts --bundle --minify --platform=node --target=node20 --format=cjs --external:better-sqlite3 --outfile=out/bundle.cjs && node out/bundle.cjs`,
        ),
    },
    SWC: { build: swc, run: fromOut, reflects: true },
    vitest: {
      reflects: true,
      run(entry) {
        const capture = "import { writeFileSync } from 'node:fs'; import { test } from 'vitest';";
        app.write({
          'entry.test.js': `${capture} test('runs', () => new Promise((resolve, reject) => { console.log = (text) => resolve(writeFileSync('out/printed', text + '\\n')); import('./${entry}.ts').catch(reject); }));`,
        });
        return app.run('npx vitest run entry.test.js >&2 && cat out/printed');
      },
    },
  };
  // Vite cannot parse standard decorators.
  const cases = Object.keys(TOOLS)
    .flatMap((tool) => Object.keys(STYLES).map((style) => ({ tool, style })))
    .filter(({ tool, style }) => tool !== 'vitest' || style !== 'standard decorators');

  test.each(cases)('$tool with $style gives the same schema and results, in either import order', ({ tool, style }) => {
    const options = STYLES[style as keyof typeof STYLES] as Record<string, boolean>;
    const compilerOptions = {
      strict: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      allowJs: true,
      rootDir: '.',
      outDir: 'out',
      ...options,
    };
    app.write({ 'tsconfig.json': { compilerOptions, include: ['*-first.ts', 'user.ts', 'post.ts', 'reflected.ts'] } });
    app.run('rm -rf out && mkdir out');
    const { build, run, reflects } = TOOLS[tool]!;
    build?.(options);
    expect([run('user-first'), run('post-first')]).toEqual([expected, expected]);
    if (reflects && options.emitDecoratorMetadata) {
      expect(run('reflected')).toBe('bigint,datetime\n');
    } else {
      expect(() => run('reflected')).toThrow(/Name the type/);
    }
  });

  test("defineEntity gives the same under Node 24's type stripping", () => {
    const stripped = folder('stripped');
    stripped.run(`npm install ${tarball} better-sqlite3@13`);
    const plain = readFileSync(join(app.cwd, 'plain.mjs'), 'utf8')
      .replace("role = 'guest';", "id!: Auto<number>;\n  name!: string;\n  role: string = 'guest';")
      .replace('{ defineEntity }', '{ type Auto, defineEntity }');
    cpSync(join(app.cwd, 'report.mjs'), join(stripped.cwd, 'report.mjs'));
    stripped.write({ 'main.ts': `${plain}\nawait (await import('./report.mjs')).report(User, Post);` });
    expect(stripped.run(`${nodeOfVersion(24)} main.ts`)).toBe(expected);
  });
});
