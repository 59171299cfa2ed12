import { open } from '../../database/connect.js';
import type { Engine } from '../../engine/engine.js';
import { emptyIfMissing } from '../../engine/open-engine.js';
import type { Schema } from '../../entity/schema.js';
import { applyFiles, fileStatus, revertFile } from '../../migrate/files/apply-files.js';
import { generateFile } from '../../migrate/files/generate-file.js';
import type { MigrationPlan } from '../../migrate/migration-plan.js';
import { migrate, planMigration } from '../../migrate/migrator.js';
import { type ConfigFlags, loadConfig } from '../config/load-config.js';
import { EXIT, type Output } from '../output.js';
import { UsageError } from '../usage-error.js';

interface Flags extends ConfigFlags {
  json?: boolean;
  drop?: string[];
  dir?: string;
}

interface Project {
  engine: Engine;
  schema: Schema;
  directory: string;
  usesFiles: boolean;
}

async function withProject(
  flags: Flags,
  access: 'read' | 'write',
  work: (project: Project) => Promise<void>,
): Promise<void> {
  const { url, ...options } = await loadConfig(flags);
  const readonly = access === 'read';
  const { engine, schema } = await open(readonly ? emptyIfMissing(url) : url, { ...options, replicas: [], readonly });
  const files = flags.dir ?? (typeof options.migrate === 'object' ? options.migrate.files : undefined);
  await work({ engine, schema, directory: files ?? 'migrations', usesFiles: files !== undefined }).finally(() =>
    engine.close(),
  );
}

function planLines({ steps, notices, blockers }: MigrationPlan): string[] {
  return [
    ...steps.map(
      ({ description, sql }, position) => `${position + 1}. ${description}${sql && `\n${sql.replace(/^/gm, '     ')}`}`,
    ),
    ...notices.map((notice) => `notice: ${notice}`),
    ...blockers.map((blocker) => `blocked: ${blocker}`),
    ...(steps.length + blockers.length === 0 ? ['The database matches the entities.'] : []),
  ];
}

export function plan(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'read', async ({ engine, schema }) => {
    const result = await planMigration(engine, schema, {
      drop: flags.drop,
      onProgress: (message) => output.log.line(message),
    });
    output.report(flags, result, planLines(result));
    if (result.blockers.length > 0) {
      output.exitCode = EXIT.refused;
    }
  });
}

export function apply(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'write', async ({ engine, schema, usesFiles }) => {
    if (usesFiles) {
      throw new UsageError('this project uses migration files, which would miss the change. Run generate, then up.');
    }
    const result = await migrate(engine, schema, {
      drop: flags.drop,
      onProgress: (message) => output.log.line(message),
    });
    const done = result.steps.map(({ description }) => `done: ${description}`);
    output.report(flags, result, [...done, ...planLines({ ...result, steps: [] })]);
  });
}

export function check(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'read', async ({ engine, schema, directory, usesFiles }) => {
    const result = await planMigration(engine, schema, { onProgress: (message) => output.log.line(message) });
    const files = usesFiles ? (await fileStatus(engine, directory)).filter(({ state }) => state !== 'applied') : [];
    const ok = result.steps.length + result.blockers.length + files.length === 0;
    output.report(flags, { ok, ...result, files }, [
      ...planLines(result),
      ...files.map(({ name, state }) => `${state}: ${name}`),
    ]);
    if (!ok) {
      output.exitCode = EXIT.refused;
    }
  });
}

export function generate(output: Output, name: string, flags: Flags): Promise<void> {
  return withProject(flags, 'read', async ({ engine, schema, directory }) => {
    const { files, notices } = await generateFile(engine, schema, {
      directory,
      name,
      drop: flags.drop,
      onProgress: (message) => output.log.line(message),
    });
    const written =
      files.length > 0
        ? files.map((file) => `wrote ${file}`)
        : ['The database matches the entities, so no file was written.'];
    output.report(flags, { files, notices }, [...written, ...notices.map((notice) => `notice: ${notice}`)]);
  });
}

export function up(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'write', async ({ engine, directory }) => {
    const applied = await applyFiles(engine, directory, (message) => output.log.line(message));
    output.report(
      flags,
      { applied },
      applied.length > 0 ? applied.map((name) => `applied ${name}`) : ['No file is pending.'],
    );
  });
}

export function down(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'write', async ({ engine, directory }) => {
    const reverted = (await revertFile(engine, directory, (message) => output.log.line(message))) ?? null;
    output.report(flags, { reverted }, [reverted ? `reverted ${reverted}` : 'No file is applied.']);
  });
}

export function status(output: Output, flags: Flags): Promise<void> {
  return withProject(flags, 'read', async ({ engine, directory }) => {
    const files = await fileStatus(engine, directory);
    output.report(
      flags,
      { files },
      files.length > 0
        ? files.map(({ name, state }) => `${state.padEnd(8)} ${name}`)
        : ['There are no migration files.'],
    );
    if (files.some(({ state }) => state === 'edited' || state === 'missing')) {
      output.exitCode = EXIT.refused;
    }
  });
}
