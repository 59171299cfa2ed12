import { engineName } from '../engine/open-engine.js';
import { resolveSchema } from '../entity/schema.js';
import { declarationProblems } from '../validation/declaration-problems.js';
import { type ConfigFlags, loadConfig } from './config/load-config.js';
import { diagram } from './diagram.js';
import { emit } from './emit.js';
import { kyselyTypes } from './kysely-types.js';
import type { Output } from './output.js';

interface OutFlags {
  out?: string;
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
