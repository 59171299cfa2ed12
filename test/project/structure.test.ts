import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, normalize } from 'node:path';
import * as mirrorm from 'mirrorm';
import { expect, test } from 'vitest';
import { program } from '../../src/cli/program.js';
import { ROOT } from '../support/root.js';

const read = (...path: string[]) => readFileSync(join(ROOT, ...path), 'utf8');
const files = (readdirSync(join(ROOT, 'src'), { recursive: true }) as string[])
  .filter((name) => name.endsWith('.ts'))
  .map((name) => name.replaceAll('\\', '/'));
const codeOf = (file: string) => read('src', file).replace(/\/\*\*[\s\S]*?\*\//g, '');
const importsOf = (file: string) =>
  [...read('src', file).matchAll(/(?:^(?:import|export|\})[^'\n]* from |import\()'([^']+)'/gm)].map(([, path]) =>
    path!.startsWith('.')
      ? normalize(join(dirname(file), path!))
          .replaceAll('\\', '/')
          .replace(/\.js$/, '.ts')
      : path!,
  );
const edges = files.flatMap((from) => importsOf(from).map((to) => ({ from, to })));

test('imports point only down the layers', () => {
  const layers = [
    'index.ts',
    'browser.ts',
    'cli',
    'testing',
    'database',
    'migrate',
    'query',
    'engine',
    'validation',
    'mapping',
    'entity',
    'errors.ts',
  ];
  const layerOf = (file: string) => layers.indexOf(file.split('/')[0]!);
  const local = edges.filter(({ to }) => files.includes(to));
  expect(local.length).toBeGreaterThan(files.length);
  expect(files.filter((file) => layerOf(file) < 0)).toEqual([]);
  expect(
    local.filter(
      ({ from, to }) => layerOf(to) < layerOf(from) || (from.startsWith('migrate/') && to.startsWith('query/')),
    ),
  ).toEqual([]);
});

test('there are no import cycles, not even of types', () => {
  let remaining = files;
  for (let before = 0; before !== remaining.length; ) {
    before = remaining.length;
    const rest = new Set(remaining);
    remaining = remaining.filter((file) => edges.some(({ from, to }) => from === file && rest.has(to)));
  }
  expect(remaining).toEqual([]);
});

test('only the engines know drivers and each other not, entities know no SQL, and only the command prints', () => {
  const engineOf = (name: string) =>
    /^(engine\/sqlite|better-sqlite3)/.test(name)
      ? 'sqlite'
      : /^(engine\/postgres|pg$)/.test(name)
        ? 'postgres'
        : undefined;
  expect(
    edges.filter(({ from, to }) => engineOf(to) && engineOf(from) !== engineOf(to) && from !== 'engine/open-engine.ts'),
  ).toEqual([]);
  expect(edges.filter(({ from, to }) => to === 'kysely' && /^(entity|mapping|validation)\//.test(from))).toEqual([]);
  expect(
    files.filter((file) => !file.startsWith('engine/') && /=== '(sqlite|postgres)'/.test(read('src', file))),
  ).toEqual([]);
  expect(
    files.filter((file) => !file.startsWith('cli/') && /console\.\w+\(|process\.std(out|err)/.test(codeOf(file))),
  ).toEqual([]);
});

test('from validation down, nothing needs Node', () => {
  const portable = edges.filter(({ from }) => /^(validation|mapping|entity|errors|browser)\b/.test(from));
  expect([portable.length > 0, portable.filter(({ to }) => to.startsWith('node:'))]).toEqual([true, []]);
});

test('a folder holds about a dozen files, and the map in the manual names it', () => {
  const folders = [...new Set(files.map(dirname))].filter((folder) => folder !== '.');
  const sizeOf = (folder: string) => files.filter((file) => dirname(file) === folder).length;
  expect(folders.filter((folder) => sizeOf(folder) > 14)).toEqual([]);
  expect(folders.filter((folder) => !read('docs/architecture.md').includes(` ${basename(folder)}/`))).toEqual([]);
});

/** Each exported name with its declarations, as the built package has them. */
function publicDeclarations() {
  return [...read('dist/index.d.ts').matchAll(/export (?:type )?\{([^}]+)\} from '(\.[^']+)\.js'/g)].flatMap(
    ([, list, file]) => {
      const statements = read('dist', `${file}.d.ts`).split(
        /^(?=\/\*\*)|(?<!\*\/\n)^(?=export|type|interface|declare)/m,
      );
      return list!
        .split(',')
        .map((entry) => entry.replace('type ', '').trim())
        .filter(Boolean)
        .map((name) => {
          const declares = new RegExp(`^export (declare )?(abstract )?\\w+ ${name}\\b`, 'm');
          return { name, text: statements.filter((statement) => declares.test(statement)).join('') };
        });
    },
  );
}

test('every public export has JSDoc, and no any', () => {
  const declarations = publicDeclarations();
  expect(declarations.map(({ name }) => name)).toEqual(
    expect.arrayContaining(Object.keys(mirrorm).filter((name) => name !== 'sql')),
  );
  expect(declarations.filter(({ text }) => !text.startsWith('/**')).map(({ name }) => name)).toEqual([]);
  expect(files.filter((file) => /[:<|,] ?any\b(?! ?[\w(])/.test(read('dist', file.replace(/ts$/, 'd.ts'))))).toEqual(
    [],
  );
});

test('the public surface changes only on purpose', async () => {
  const inherited = ['reads', 'writes'].map((name) => read(`dist/database/${name}.d.ts`).replace(/^import.*\n/gm, ''));
  const code = [...publicDeclarations().map(({ text }) => text), ...inherited].map((text) =>
    text.replace(/ *\/\*\*[\s\S]*?\*\/\n/g, ''),
  );
  const commands = program().commands.flatMap((command) => (command.commands.length > 0 ? command.commands : command));
  const usage = commands.map(
    (command) =>
      `${command.parent!.name()} ${command.name()} ${command.usage()} ${command.options.map(({ flags }) => flags).join(' ')}\n`,
  );
  await expect([...code, `values: ${Object.keys(mirrorm).sort().join(' ')}\n`, ...usage].join('')).toMatchFileSnapshot(
    'public-surface.txt',
  );
});
