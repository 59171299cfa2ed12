import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BuildOptions, OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild-wasm';
import { nearestFile, readManifest, readText } from '../project-files.js';
import { findEsbuild } from './find-esbuild.js';
import { compiledPath, runTsc } from './run-tsc.js';

/**
 * The expressions by which a file learns its own place. In a bundle they would give the bundle's place, so each is
 * replaced by a variable that every file declares for itself.
 */
const LOCATIONS = [
  { expression: 'import.meta.url', variable: '__mirrormUrl', valueFor: (file: string) => pathToFileURL(file).href },
  { expression: 'import.meta.dirname', variable: '__mirrormFolder', valueFor: dirname },
  { expression: 'import.meta.filename', variable: '__mirrormFile', valueFor: (file: string) => file },
  { expression: '__dirname', variable: '__mirrormCjsFolder', valueFor: dirname },
  { expression: '__filename', variable: '__mirrormCjsFile', valueFor: (file: string) => file },
];

/**
 * Imports a TypeScript module and what it imports. Reflected column types must be the ones that the application sees,
 * and only a type checker knows them, so the project's own tsc compiles the files and esbuild merely joins them.
 * Without tsc no type is reflected, so a column that names none gets an error and never a guessed type.
 */
export async function importTypeScript<T>(entry: string): Promise<T> {
  const scratch = mkdtempSync(join(tmpdir(), 'mirrorm-'));
  try {
    const bundle = await writeBundle(entry, scratch);
    return await import(pathToFileURL(bundle).href);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

async function writeBundle(entry: string, scratch: string): Promise<string> {
  // Each kind of module imports CommonJS packages in its own way, so the bundle is of the entry's kind.
  const isModule = isEsModule(entry);
  const outfile = join(scratch, isModule ? 'mirrorm-config.mjs' : 'mirrorm-config.cjs');
  const esbuild = await findEsbuild(entry);
  await esbuild.build({
    ...(isModule ? moduleFormat(entry) : { format: 'cjs' }),
    entryPoints: [entry],
    outfile,
    absWorkingDir: process.cwd(),
    bundle: true,
    platform: 'node',
    target: 'node20',
    conditions: [],
    keepNames: true,
    logLevel: 'silent',
    define: Object.fromEntries(LOCATIONS.map(({ expression, variable }) => [expression, variable])),
    plugins: [packagesStayOutside, compiledSources(entry, scratch)],
  });
  return outfile;
}

function isEsModule(entry: string): boolean {
  if (!entry.endsWith('.ts')) {
    return entry.endsWith('.mts');
  }
  const manifest = nearestFile('package.json', dirname(entry));
  return manifest === undefined || readManifest(manifest).type === 'module';
}

/** An ES module has no `require`, which the CommonJS files in the bundle need. */
function moduleFormat(entry: string): BuildOptions {
  const require = `(await import('node:module')).createRequire(${JSON.stringify(entry)})`;
  return { format: 'esm', banner: { js: `const require = ${require};` } };
}

/** Gives esbuild each file as tsc compiled it, or as it is where tsc did not. */
function compiledSources(entry: string, outDir: string): Plugin {
  return {
    name: 'sources',
    setup(bundler) {
      // tsc runs while esbuild starts, since each of the two takes a while.
      const compiled = runTsc(entry, outDir);
      bundler.onStart(() => compiled);
      bundler.onLoad({ filter: /\.[cm]?[jt]s$/ }, ({ path }) => loadSource(path, outDir));
    },
  };
}

function loadSource(path: string, outDir: string): OnLoadResult {
  const compiled = compiledPath(path, outDir);
  const source = readText(existsSync(compiled) ? compiled : path);
  const withoutShebang = source.replace(/^#!.*/, '');
  const locations = LOCATIONS.map(({ variable, valueFor }) => `${variable} = ${JSON.stringify(valueFor(path))}`);
  return { contents: `const ${locations.join(', ')}; ${withoutShebang}`, loader: 'ts' };
}

/** Packages load from where they are installed, so that the config and this command share one mirrorm. */
const packagesStayOutside: Plugin = {
  name: 'packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^[^.]/ }, (request) => resolvePackage(bundler, request));
  },
};

async function resolvePackage(bundler: PluginBuild, request: OnResolveArgs): Promise<OnResolveResult | undefined> {
  const { path, kind, resolveDir, importer } = request;
  // The call to `resolve` below comes through this plugin again, and `pluginData` tells it from the first.
  if (request.pluginData || kind === 'entry-point') {
    return undefined;
  }
  const found = await bundler.resolve(path, { kind, resolveDir, importer, pluginData: true });
  const isJavaScript = /\.[cm]?js$/.test(found.path);
  if (found.external || !isJavaScript) {
    return undefined;
  }
  const isRequired = kind === 'require-call' || bundler.initialOptions.format === 'cjs';
  return { path: isRequired ? found.path : pathToFileURL(found.path).href, external: true };
}
