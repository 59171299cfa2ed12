import { statSync } from 'node:fs';
import { extname, resolve } from 'node:path';
import { open } from '../../database/connect.js';
import { underLock } from '../../migrate/compare.js';
import { type EmitFlags, emit, emitFolder } from '../emit.js';
import { findProject } from '../init/find-project.js';
import { importExtension } from '../init/layout.js';
import type { Output } from '../output.js';
import { introspect } from './read/introspect.js';
import { folderSource, moduleSource } from './write/module-source.js';

export async function writeEntities(
  output: Output,
  url: string,
  flags: EmitFlags & { schema?: string[] },
): Promise<void> {
  const { out, force, schema: schemas = [] } = flags;
  const { engine } = await open(url, { entities: [], readonly: true });
  const findings = await underLock(engine, false, (connection) =>
    introspect(engine.catalog, connection, { schemas, onProgress: (message) => output.log.line(message) }),
  ).finally(() => engine.close());
  if (out !== undefined && isFolder(out)) {
    emitFolder(output, folderSource(findings, extensionInImports(out)), out, force);
  } else {
    emit(output, moduleSource(findings), flags);
  }
  for (const note of findings.notes) {
    output.log.line(`${output.log.paint('yellow', 'not mapped:')} ${note}`);
  }
}

/** A path that does not exist yet is a folder if it has no extension, or ends in a slash. */
function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return /[\\/]$/.test(path) || extname(path) === '';
  }
}

function extensionInImports(folder: string): string {
  const project = findProject(resolve(folder));
  return project.typescript ? importExtension(project, '.ts') : '.js';
}
