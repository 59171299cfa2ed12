import { applyFiles, revertFile } from '../../migrate/files/apply-files.js';
import { type FileStatus, fileStatus } from '../../migrate/files/file-status.js';
import { generateFile } from '../../migrate/files/generate-file.js';
import type { Channel, Style } from '../channel.js';
import { EXIT, type Output } from '../output.js';
import { GENERATE_WORDING, type MigrateFlags, withProject } from './open-project.js';
import { labelled, timed } from './plan-text.js';

const STATE_STYLES: Record<FileStatus['state'], Style> = {
  applied: 'green',
  pending: 'yellow',
  edited: 'red',
  missing: 'red',
};

/** A text in the colour of a file's state. */
export function stateText(result: Channel, state: FileStatus['state'], text: string): string {
  return result.paint(STATE_STYLES[state], text);
}

export function isDamaged({ state }: FileStatus): boolean {
  return state === 'edited' || state === 'missing';
}

export function generate(output: Output, name: string, flags: MigrateFlags): Promise<void> {
  const { result } = output;
  return withProject(output, flags, 'read', async ({ engine, schema, directory, options }) => {
    const request = { ...options, wording: GENERATE_WORDING, directory, name };
    const { files, notices } = await generateFile(engine, schema, request);
    const written = files.map((file) => `${result.paint('green', 'wrote')} ${file}`);
    const lines = files.length > 0 ? written : ['The database matches the entities, so no file was written.'];
    output.report(flags, { files, notices }, [...lines, ...labelled(result, 'yellow', 'notice', notices)]);
  });
}

export function up(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'write', async ({ engine, schema, directory, options, progress }) => {
    const applied = await applyFiles(engine, directory, { ...options, wording: GENERATE_WORDING, schema });
    const lines = applied.map((name, position) => timed(output.result, 'applied', name, progress.durations[position]));
    output.report(flags, { applied }, applied.length > 0 ? lines : ['No file is pending.']);
  });
}

export function down(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'write', async ({ engine, directory, options, progress }) => {
    const reverted = await revertFile(engine, directory, { ...options, wording: GENERATE_WORDING });
    const line = reverted ? timed(output.result, 'reverted', reverted, progress.durations[0]) : 'No file is applied.';
    output.report(flags, { reverted: reverted ?? null }, [line]);
  });
}

export function status(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'read', async ({ engine, directory }) => {
    const files = await fileStatus(engine, directory);
    const lines = files.map(({ name, state }) => `${stateText(output.result, state, state.padEnd(8))} ${name}`);
    output.report(flags, { files }, files.length > 0 ? lines : ['There are no migration files.']);
    output.exitCode = files.some(isDamaged) ? EXIT.refused : EXIT.done;
  });
}
