import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { open } from '../database/connect.js';
import { engineName } from '../engine/open-engine.js';
import { resolveSchema } from '../entity/schema.js';
import { underLock } from '../migrate/compare.js';
import { declarationProblems } from '../validation/declaration-problems.js';
import { type ConfigFlags, loadConfig } from './config/load-config.js';
import { diagram } from './diagram.js';
import { entitySource } from './introspect/entity-source.js';
import { introspect } from './introspect/introspect.js';
import { kyselyTypes } from './kysely-types.js';
import type { Output } from './output.js';
import { messageOf, UsageError } from './usage-error.js';

interface OutFlags {
  out?: string;
  /** Whether to replace a file that exists. */
  force?: boolean;
}

export async function writeEntities(output: Output, url: string, flags: OutFlags): Promise<void> {
  const { engine } = await open(url, { entities: [], readonly: true });
  const findings = await underLock(engine, false, (connection) =>
    introspect(engine.catalog, connection, (message) => output.log.line(message)),
  ).finally(() => engine.close());
  emit(output, entitySource(findings), flags);
  for (const note of findings.notes) {
    output.log.line(`${output.log.paint('yellow', 'not mapped:')} ${note}`);
  }
}

export async function writeTypes(output: Output, flags: ConfigFlags & OutFlags): Promise<void> {
  const { url, entities } = await loadConfig(flags);
  const schema = resolveSchema(entities, declarationProblems);
  emit(output, kyselyTypes(schema, engineName(url)), { out: flags.out, force: true });
}

export async function writeDiagram(output: Output, flags: ConfigFlags & OutFlags): Promise<void> {
  const { entities } = await loadConfig(flags);
  const schema = resolveSchema(entities, declarationProblems);
  emit(output, diagram(schema), { out: flags.out, force: true });
}

/** Writes generated code to the file that `--out` names, or else to standard output. */
function emit(output: Output, code: string, { out, force }: OutFlags): void {
  if (out === undefined) {
    output.result.write(code);
    return;
  }
  try {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, code, { flag: force ? 'w' : 'wx' });
  } catch (cause) {
    const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST' && !force;
    const reason = exists ? 'it exists, and may hold your edits. Add --force to replace it' : messageOf(cause);
    throw new UsageError(`cannot write ${out}: ${reason}.`, { cause });
  }
  output.log.line(`wrote ${out}`);
}
