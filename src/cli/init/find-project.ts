import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseTsconfig, type TsConfigJson } from 'get-tsconfig';
import { installedManifest, type Manifest, nearestFile, readManifest, refuseUtf16 } from '../project-files.js';
import { messageOf, UsageError } from '../usage-error.js';

export type Framework = 'Next.js' | 'NestJS' | 'Vite';
export type PackageManager = 'npm' | 'pnpm' | 'yarn' | 'bun';

/** The tsconfig that governs the application's source. */
export interface TypeScriptSettings {
  /** Its name, for messages. */
  file: string;
  options: TsConfigJson.CompilerOptions;
  /** Whether the build would refuse a file outside `src`, or move all its output because of one. */
  buildsOnlySource: boolean;
}

/** What `init` learns about the project around it. */
export interface Project {
  name: string | undefined;
  /** Whether its package.json says `"type": "module"`. */
  isModule: boolean;
  /** Absent in a JavaScript project. */
  typescript: TypeScriptSettings | undefined;
  framework: Framework | undefined;
  hasSourceFolder: boolean;
  packageManager: PackageManager;
  /** Whether a package is among its dependencies. */
  lists(name: string): boolean;
  /** Whether its files can import a package. */
  canImport(name: string): boolean;
}

/** Vite is last, because projects of the other two list it for their tests. */
const FRAMEWORKS: [dependency: string, Framework][] = [
  ['next', 'Next.js'],
  ['@nestjs/core', 'NestJS'],
  ['vite', 'Vite'],
];

const LOCK_FILES: [file: string, PackageManager][] = [
  ['pnpm-lock.yaml', 'pnpm'],
  ['yarn.lock', 'yarn'],
  ['bun.lock', 'bun'],
  ['bun.lockb', 'bun'],
];

export function findProject(folder: string): Project {
  const manifestPath = nearestFile('package.json', folder);
  const manifest: Manifest = manifestPath ? readManifest(manifestPath) : {};
  const root = manifestPath ? dirname(manifestPath) : folder;
  const dependencies = { ...manifest.dependencies, ...manifest.devDependencies, ...manifest.optionalDependencies };
  const lists = (name: string): boolean => Object.hasOwn(dependencies, name);
  return {
    name: typeof manifest.name === 'string' ? manifest.name : undefined,
    isModule: manifest.type === 'module',
    typescript: findTypeScript(root, lists),
    framework: FRAMEWORKS.find(([dependency]) => lists(dependency))?.[1],
    hasSourceFolder: statSync(join(folder, 'src'), { throwIfNoEntry: false })?.isDirectory() ?? false,
    packageManager: LOCK_FILES.find(([file]) => nearestFile(file, folder))?.[1] ?? 'npm',
    lists,
    canImport: (name) => installedManifest(name, join(folder, 'index.js')) !== undefined,
  };
}

function findTypeScript(root: string, lists: Project['lists']): TypeScriptSettings | undefined {
  // Vite's templates keep the application's settings in a file of their own, and tsconfig.json only refers to it.
  const file = ['tsconfig.app.json', 'tsconfig.json'].find((name) => existsSync(join(root, name)));
  if (file === undefined) {
    const usesTypeScript = lists('typescript') || lists('tsx');
    return usesTypeScript ? { file: 'tsconfig.json', options: {}, buildsOnlySource: false } : undefined;
  }
  const options = readCompilerOptions(join(root, file));
  return { file, options, buildsOnlySource: buildsOnlySource(root, options) };
}

function readCompilerOptions(path: string): TsConfigJson.CompilerOptions {
  try {
    refuseUtf16(path);
    return parseTsconfig(path).compilerOptions ?? {};
  } catch (cause) {
    throw new UsageError(`cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}

function buildsOnlySource(root: string, { rootDir, outDir, noEmit, composite }: TsConfigJson.CompilerOptions): boolean {
  if (composite) {
    return true;
  }
  if (rootDir !== undefined) {
    return resolve(root, rootDir) !== root;
  }
  // Without rootDir, the output mirrors the folder that all the files share, so dist/main.js would become dist/src/main.js.
  return outDir !== undefined && !noEmit;
}
