import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join, parse, relative } from 'node:path';
import { installedManifest, nearestFile } from '../project-files.js';

/** These replace the project's settings, so that tsc writes plain JavaScript with reflected types and nothing else. */
const OVERRIDES = {
  module: 'preserve',
  moduleResolution: 'bundler',
  target: 'es2022',
  emitDecoratorMetadata: true,
  // Type errors are for the project's build to report, and must not keep tsc from writing its output.
  noCheck: true,
  noEmit: false,
  noEmitOnError: false,
  emitDeclarationOnly: false,
  declaration: false,
  declarationMap: false,
  composite: false,
  incremental: false,
  sourceMap: false,
};

/** Compiles a file and what it imports with the project's own tsc. Without TypeScript installed, it writes nothing. */
export async function runTsc(entry: string, outDir: string): Promise<void> {
  const typescript = installedManifest('typescript', entry);
  if (!typescript) {
    return;
  }
  const tsconfig = nearestFile('tsconfig.json', dirname(entry));
  const defaults = tsconfig ? {} : { experimentalDecorators: true };
  const compilerOptions = { ...defaults, ...OVERRIDES, rootDir: parse(entry).root, outDir };
  const project = join(outDir, 'tsconfig.json');
  writeFileSync(project, JSON.stringify({ extends: tsconfig, compilerOptions, files: [entry], include: [] }));

  const tsc = join(dirname(typescript), 'bin', 'tsc');
  await once(spawn(process.execPath, [tsc, '--project', project], { stdio: 'ignore' }), 'close');
}

/** Where `runTsc` puts the JavaScript for a source file. */
export function compiledPath(source: string, outDir: string): string {
  const fromRoot = relative(parse(source).root, source);
  return join(outDir, fromRoot).replace(/\.([cm]?)ts$/, '.$1js');
}
