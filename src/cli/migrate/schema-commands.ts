import { breakingFiles, type FileStatus, fileStatus } from '../../migrate/files/file-status.js';
import type { MigrationPlan } from '../../migrate/migration-plan.js';
import { migrate, planMigration } from '../../migrate/migrator.js';
import { EXIT, type Output } from '../output.js';
import { UsageError } from '../usage-error.js';
import { isDamaged, stateText } from './file-commands.js';
import { type MigrateFlags, type OpenProject, withProject } from './open-project.js';
import { appliedText, labelled, paragraphs, planText } from './plan-text.js';

/** How a database differs from the entities: by a plan, and by the files that are not applied as they stand. */
interface Differences extends MigrationPlan {
  files: FileStatus[];
}

export function plan(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'read', async ({ engine, schema, options }) => {
    const found = await planMigration(engine, schema, options);
    output.report(flags, found, planText(output.result, found));
    output.exitCode = found.blockers.length > 0 ? EXIT.refused : EXIT.done;
  });
}

export function apply(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'write', async ({ engine, schema, usesFiles, options, progress }) => {
    if (usesFiles) {
      throw new UsageError('this project uses migration files, which would miss the change. Run generate, then up.');
    }
    const applied = await migrate(engine, schema, options);
    output.report(flags, applied, appliedText(output.result, applied, progress));
  });
}

export function check(output: Output, flags: MigrateFlags): Promise<void> {
  return withProject(output, flags, 'read', async (project) => {
    const differences = await findDifferences(project);
    const passes = flags.rolling
      ? await reportRolling(output, flags, project, differences)
      : reportMatch(output, flags, differences);
    output.exitCode = passes ? EXIT.done : EXIT.refused;
  });
}

async function findDifferences({ engine, schema, directory, usesFiles, options }: OpenProject): Promise<Differences> {
  // The config's revert is left out, so that the check gives one answer in development and in production.
  const found = await planMigration(engine, schema, { ...options, revert: false });
  const files = usesFiles ? await fileStatus(engine, directory) : [];
  return { ...found, files: files.filter(({ state }) => state !== 'applied') };
}

function reportMatch(output: Output, flags: MigrateFlags, differences: Differences): boolean {
  const { steps, blockers, files } = differences;
  const ok = steps.length + blockers.length + files.length === 0;
  output.report(flags, { ok, ...differences }, differencesText(output, differences));
  return ok;
}

/** The check before a deploy: changes may be pending, so long as they can be made under the release that is running. */
async function reportRolling(
  output: Output,
  flags: MigrateFlags,
  project: OpenProject,
  differences: Differences,
): Promise<boolean> {
  const { result } = output;
  // Which files are pending cannot be told while an applied one is edited or missing.
  const canJudgeFiles = project.usesFiles && !differences.files.some(isDamaged);
  const breaking = canJudgeFiles ? await breakingFiles(project.engine, project.directory) : [];
  const reason = rollingFault(project, differences, breaking.length > 0);
  const ok = reason === undefined;
  const verdict = ok
    ? result.paint('green', 'Ready for a rolling deploy: nothing breaks the release before.')
    : result.paint('red', `Not ready for a rolling deploy: ${reason}`);
  const breaks = breaking.flatMap(({ name, reasons }) => labelled(result, 'yellow', `breaking in ${name}`, reasons));
  const lines = paragraphs([[verdict], breaks, differencesText(output, differences)]);
  output.report(flags, { ok, ...differences, reason, breakingFiles: breaking }, lines);
  return ok;
}

function rollingFault(
  { usesFiles }: OpenProject,
  { steps, blockers, files }: Differences,
  hasBreakingFiles: boolean,
): string | undefined {
  if (hasBreakingFiles || steps.some((step) => step.breaksEarlierRelease)) {
    return 'a change breaks the release before. Split it over two releases, or stop that release first.';
  }
  if (blockers.length > 0) {
    return 'the migration is blocked.';
  }
  if (files.some(isDamaged)) {
    return 'an applied file is edited or missing. Restore it.';
  }
  if (usesFiles && steps.length > 0 && files.length === 0) {
    return 'no file makes the steps below. Write one with migrate generate.';
  }
  return undefined;
}

function differencesText({ result }: Output, differences: Differences): string[] {
  const files = differences.files.map(({ name, state }) => `${stateText(result, state, `${state}:`)} ${name}`);
  return paragraphs([planText(result, differences), files]);
}
