import { createRequire } from 'node:module';
import { delimiter, dirname } from 'node:path';
import type * as esbuild from 'esbuild-wasm';
import { installedManifest, readManifest } from '../project-files.js';

type Esbuild = Pick<typeof esbuild, 'build'>;

/** The minor version of the oldest esbuild 0.x that is used. Older ones have faults in standard decorators. */
const OLDEST_MINOR = 25;

/**
 * mirrorm depends on the WebAssembly build of esbuild, because the native one has an install script, which pnpm refuses.
 * The native one starts much sooner, so it is used where the project has it, as those with tsx do.
 */
export async function findEsbuild(importer: string): Promise<Esbuild> {
  return (await projectEsbuild(importer)) ?? (await webAssemblyEsbuild());
}

async function projectEsbuild(importer: string): Promise<Esbuild | undefined> {
  const manifest = installedManifest('esbuild', importer);
  if (!manifest) {
    return undefined;
  }
  const [major, minor = 0] = String(readManifest(manifest).version).split('.').map(Number);
  if (major !== 0 || minor < OLDEST_MINOR) {
    return undefined;
  }
  try {
    const native: typeof esbuild = createRequire(importer)('esbuild');
    await native.transform('');
    return native;
  } catch {
    // Its binary is missing, or is for another platform, as when node_modules was copied into a container.
    return undefined;
  }
}

async function webAssemblyEsbuild(): Promise<Esbuild> {
  // It starts a process by the name `node`, and some containers do not have that on their PATH.
  const nodeFolder = dirname(process.execPath);
  const folders = process.env.PATH?.split(delimiter) ?? [];
  if (!folders.includes(nodeFolder)) {
    process.env.PATH = [...folders, nodeFolder].join(delimiter);
  }
  return import('esbuild-wasm');
}
