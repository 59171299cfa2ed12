import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, parse, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';

/**
 * Imports a TypeScript module and what it imports. Reflected column types must be the ones that the application sees,
 * and only a type checker knows them, so the project's own tsc compiles the files and esbuild merely joins them.
 * Without tsc nothing is reflected, which is an error that says what to write, and never another type.
 */
export async function importTypeScript<T>(path: string): Promise<T> {
  const scratch = mkdtempSync(join(tmpdir(), 'mirrorm-'));
  try {
    compile(path, nearest('tsconfig.json', dirname(path)), scratch);
    // Each kind of module imports CommonJS packages in its own way, so the project's kind is kept.
    const manifest = nearest('package.json', dirname(path));
    const isModule = path.endsWith('.ts')
      ? !manifest || JSON.parse(readFileSync(manifest, 'utf8')).type === 'module'
      : path.endsWith('.mts');
    const outfile = join(scratch, isModule ? 'mirrorm-config.mjs' : 'mirrorm-config.cjs');
    const require = `(await import('node:module')).createRequire(${JSON.stringify(path)})`;
    await build({
      entryPoints: [path],
      outfile,
      bundle: true,
      platform: 'node',
      format: isModule ? 'esm' : 'cjs',
      target: 'node20',
      conditions: [],
      keepNames: true,
      logLevel: 'silent',
      banner: { js: isModule ? `const require = ${require};` : '' },
      define: Object.fromEntries(Object.entries(LOCATIONS).map(([name, [variable]]) => [name, variable])),
      plugins: [packagesStayOutside, sourcesFrom(scratch)],
    });
    return await import(pathToFileURL(outfile).href);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** What a file knows of its own place, which must not become the bundle's. */
const LOCATIONS: Record<string, [variable: string, value: (file: string) => string]> = {
  'import.meta.url': ['__mirrormUrl', (file) => pathToFileURL(file).href],
  'import.meta.dirname': ['__mirrormFolder', dirname],
  'import.meta.filename': ['__mirrormFile', String],
  __dirname: ['__mirrormCjsFolder', dirname],
  __filename: ['__mirrormCjsFile', String],
};

function sourcesFrom(compiledFolder: string): Plugin {
  const load = ({ path }: { path: string }) => {
    const compiled = join(compiledFolder, relative(parse(path).root, path)).replace(/\.([cm]?)ts$/, '.$1js');
    const source = readFileSync(existsSync(compiled) ? compiled : path, 'utf8').replace(/^#!.*/, '');
    const place = Object.values(LOCATIONS).map(([variable, value]) => `${variable} = ${JSON.stringify(value(path))}`);
    return { contents: `const ${place.join(', ')}; ${source}`, loader: 'ts' as const };
  };
  return { name: 'sources', setup: (bundler) => bundler.onLoad({ filter: /\.[cm]?[jt]s$/ }, load) };
}

/** Packages load from where they are, so that the config and this command share one mirrorm. */
const packagesStayOutside: Plugin = {
  name: 'packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, async ({ path, pluginData, kind, resolveDir, importer }) => {
      if (pluginData || kind === 'entry-point') {
        return undefined;
      }
      const found = await bundler.resolve(path, { kind, resolveDir, importer, pluginData: true });
      if (found.external || !/\.[cm]?js$/.test(found.path)) {
        return undefined;
      }
      return {
        path:
          kind === 'require-call' || bundler.initialOptions.format === 'cjs'
            ? found.path
            : pathToFileURL(found.path).href,
        external: true,
      };
    });
  },
};

function nearest(name: string, folder: string): string | undefined {
  const candidate = join(folder, name);
  return existsSync(candidate) ? candidate : dirname(folder) === folder ? undefined : nearest(name, dirname(folder));
}

/** Type errors are the build's business, and do not keep tsc from writing its output. */
function compile(path: string, tsconfig: string | undefined, outDir: string): void {
  let tsc: string;
  try {
    tsc = join(dirname(createRequire(path).resolve('typescript/package.json')), 'bin', 'tsc');
  } catch {
    return;
  }
  const off = [
    'noEmit',
    'noEmitOnError',
    'emitDeclarationOnly',
    'declaration',
    'declarationMap',
    'composite',
    'incremental',
    'sourceMap',
  ];
  const compilerOptions = {
    ...(tsconfig ? {} : { experimentalDecorators: true }),
    module: 'preserve',
    moduleResolution: 'bundler',
    ...Object.fromEntries(off.map((option) => [option, false])),
    emitDecoratorMetadata: true,
    noCheck: true,
    target: 'es2022',
    rootDir: parse(path).root,
    outDir,
  };
  const project = join(outDir, 'tsconfig.json');
  writeFileSync(project, JSON.stringify({ extends: tsconfig, compilerOptions, files: [path], include: [] }));
  spawnSync(process.execPath, [tsc, '--project', project], { stdio: 'ignore' });
}
