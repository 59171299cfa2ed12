import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Output } from './output.js';
import { messageOf, UsageError } from './usage-error.js';

export interface EmitFlags {
  out?: string | undefined;
  /** Whether to replace files that exist. */
  force?: boolean | undefined;
}

/** Writes generated code to the file that `--out` names, or else to standard output. */
export function emit(output: Output, code: string, { out, force }: EmitFlags): void {
  if (out === undefined) {
    output.result.write(code);
    return;
  }
  writeAll(new Map([[out, code]]), force);
  output.log.line(`wrote ${out}`);
}

/** @param files The code of each file, by its name. */
export function emitFolder(output: Output, files: ReadonlyMap<string, string>, folder: string, force = false): void {
  writeAll(new Map([...files].map(([name, code]) => [join(folder, name), code])), force);
  output.log.line(`wrote ${files.size} ${files.size === 1 ? 'file' : 'files'} to ${folder}`);
}

/** Writes none of the files if one is in the way. */
function writeAll(files: ReadonlyMap<string, string>, force = false): void {
  const existing = force ? undefined : [...files.keys()].find((path) => existsSync(path));
  if (existing !== undefined) {
    throw new UsageError(`cannot write ${existing}: it exists, and may hold your edits. Add --force to replace it.`);
  }
  for (const [path, code] of files) {
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, code, { flag: force ? 'w' : 'wx' });
    } catch (cause) {
      throw new UsageError(`cannot write ${path}: ${messageOf(cause)}.`, { cause });
    }
  }
}
