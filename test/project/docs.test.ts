import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as mirrorm from 'mirrorm';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/engines.js';
import { cli, runNode, TSC, tsconfig, writeFiles } from '../support/processes.js';
import { ROOT } from '../support/root.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const sources = (readdirSync(join(ROOT, 'src'), { recursive: true }) as string[]).filter((name) =>
  name.endsWith('.ts'),
);

/** What a snippet may use without declaring it. */
const CONTEXT = `
  import type { Auto, Database } from 'mirrorm';
  export class Address { city!: string; zip!: string; }
  export class User {
    id!: Auto<number>; name!: string; email!: string; age!: number | null; address!: Address | null; posts?: Post[];
  }
  export class Post {
    id!: Auto<number>; title!: string; likes!: Auto<number>; authorId!: number; createdAt!: Auto<Date>; version!: Auto<number>;
    deletedAt!: Date | null; author?: User; tags?: Tag[];
  }
  export class Tag { id!: Auto<number>; name!: string; posts?: Post[]; }
  export class Invoice { id!: Auto<number>; country!: string; total!: string; }
  export const entities = [User, Post, Tag];
  export declare const db: Database, user: User, post: Post, request: Request;
  export interface DB { user: { id: number; name: string; age: number | null } }`;

function withImports(code: string) {
  const wanted = (names: string[]) =>
    names.filter(
      (name) =>
        new RegExp(`\\b${name}\\b`).test(code) &&
        !new RegExp(`(class|const|using|interface|import [^;]*) ${name}\\b`).test(code),
    );
  const fromPackage = code.includes("from 'mirrorm'") ? [] : wanted([...Object.keys(mirrorm), 'Auto', 'Ref', 'Where']);
  const fromContext = wanted([
    'Address',
    'User',
    'Post',
    'Tag',
    'Invoice',
    'entities',
    'db',
    'user',
    'post',
    'request',
    'DB',
  ]);
  const body = /^@(?!Entity|Index)/.test(code) ? `class Snippet { authorId!: number;\n${code}\n}` : code;
  return `import { ${fromPackage} } from 'mirrorm'; import { ${fromContext} } from './entities.js';\n${body}`;
}

test('the code in the manual and in JSDoc compiles', async () => {
  const blocks = pages.flatMap((page) =>
    [...read(page).matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(([, code], at) => [`${page}-${at}`, code!]),
  );
  const examples = sources.flatMap((file) =>
    [...read(`src/${file}`).matchAll(/@example\n([\s\S]*?) +\*\//g)].map(([, code], at) => [
      `${file}-${at}`,
      code!.replace(/^ *\* ?/gm, ''),
    ]),
  );
  expect(Math.min(blocks.length, examples.length)).toBeGreaterThan(10);
  const folder = scratchFolder(true);
  const snippets = [...blocks, ...examples].map(([name, code]) => [
    `${name!.replace(/\W/g, '-')}.ts`,
    withImports(code!),
  ]);
  writeFiles(folder, {
    ...Object.fromEntries(snippets),
    'entities.ts': CONTEXT,
    'tsconfig.json': tsconfig({ experimentalDecorators: true, noEmit: true, lib: ['es2024', 'esnext.disposable'] }),
  });
  expect((await runNode([TSC], { cwd: folder })).stdout).toBe('');
});

test('the recipes and the diagram in the manual are the tested ones', async () => {
  for (const name of readdirSync(join(ROOT, 'examples/recipes'))) {
    expect(read('docs/recipes.md')).toContain(read(`examples/recipes/${name}`));
  }
  const { code, stdout } = await cli('examples/blog', 'diagram');
  expect([code, read('docs/command-line.md').includes(`\`\`\`mermaid\n${stdout}\`\`\``)]).toEqual([0, true]);
});

test('links lead somewhere, and the README lists every page', () => {
  const links = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\(([^)#:]+)(?:#[\w-]+)?\)/g)].map(([, target]) => join(ROOT, dirname(page), target!)),
  );
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
