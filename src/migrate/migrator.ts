import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Schema } from '../entity/schema.js';
import { MigrationError, MirrormError } from '../errors.js';
import type { AppliedFile } from './bookkeeping/records.js';
import { type Release, releaseOf } from './bookkeeping/release.js';
import { planIfUnchanged, rememberForQuickStart } from './bookkeeping/skip-unchanged.js';
import { type Comparison, compare, underLock } from './compare.js';
import { hasLaterFiles } from './files/file-status.js';
import { areHelperIndexesDue, updateHelperIndexes } from './helper-indexes.js';
import { makePlan, planForEarlierRelease } from './make-plan.js';
import type { MigrationPlan, RunOptions } from './migration-plan.js';
import { Progress } from './progress.js';
import { assertHarmless, assertNothingLeft, intentOfPlan } from './prove.js';
import { attempt, bullets, refusal } from './refusal.js';

export function planMigration(engine: Engine, schema: Schema, options: RunOptions): Promise<MigrationPlan> {
  const release = releaseOf(schema, engine.catalog);
  return underLock(engine, false, async (connection) =>
    planFor(engine, connection, await compare(engine.catalog, connection, release, options), options),
  );
}

/** What `migrate` would do about a comparison. It only reads. */
export async function planFor(
  engine: Engine,
  connection: Connection,
  found: Comparison,
  options: RunOptions,
): Promise<MigrationPlan> {
  const applied = (): Promise<AppliedFile[]> => found.bookkeeping.appliedFiles();
  const isEarlier = found.standing === 'earlier' || (await hasLaterFiles(engine, applied, options.files));
  return isEarlier && !options.revert
    ? planForEarlierRelease(engine, connection, found, options)
    : makePlan(engine.catalog, connection, found, options, 'show');
}

/** Gives the plan back if it has nothing to do, and throws otherwise. */
export function assertNoDrift(plan: MigrationPlan): MigrationPlan {
  const reasons = [...plan.steps.map((step) => `needs: ${step.description}`), ...plan.blockers];
  if (reasons.length === 0) {
    return plan;
  }
  const message = `the database does not match the entities:${bullets(reasons)}\nMigrate it, or generate a migration file.`;
  throw new MigrationError(`${message} Nothing was changed.`, { reasons });
}

export async function migrate(engine: Engine, schema: Schema, options: RunOptions): Promise<MigrationPlan> {
  const release = releaseOf(schema, engine.catalog);
  // Most starts have nothing to do, and need not wait for the write lock to learn that.
  const look = (): Promise<Outlook> =>
    underLock(engine, false, (connection) => lookFirst(engine, connection, release, options));
  const { plan, isNew, lacksIndexes } = await look();
  if (plan && !isNew && !lacksIndexes) {
    return plan;
  }
  try {
    return await underLock(engine, true, (connection) => migrateUnderLock(engine, connection, release, options));
  } catch (error) {
    // A process that may not write the bookkeeping can still start on a schema that fits.
    if (!(plan && error instanceof MirrormError && (await look()).plan)) {
      throw error;
    }
    const notice =
      'this release could not be recorded, so it is not known to be earlier than the next. Start it once with the right to write.';
    return isNew ? { ...plan, notices: [...plan.notices, notice] } : plan;
  }
}

/** What a first look tells. Without a `plan`, the schema or the records of its tables must change. */
interface Outlook {
  plan?: MigrationPlan;
  /** The release has yet to be recorded as the newest. */
  isNew?: boolean;
  lacksIndexes?: boolean;
}

async function lookFirst(
  engine: Engine,
  connection: Connection,
  release: Release,
  options: RunOptions,
): Promise<Outlook> {
  const isUsual = !options.drop && !options.wording;
  const unchanged = isUsual && (await planIfUnchanged(engine.catalog, connection, release));
  if (unchanged) {
    return { plan: unchanged };
  }
  const found = await compare(engine.catalog, connection, release, options);
  if (found.standing === 'earlier' && !options.revert) {
    return { plan: unblocked(await planForEarlierRelease(engine, connection, found, options)) };
  }
  const plan = unblocked({ steps: [], notices: found.notices, blockers: found.blockers });
  if (found.changes.length + found.records.size > 0) {
    return {};
  }
  // An empty list of entities is a tool that only wants the connection, and no release of the application.
  if (release.tables.length === 0) {
    return { plan };
  }
  return {
    plan,
    isNew: found.standing !== 'newest',
    lacksIndexes: await areHelperIndexesDue(engine.catalog, connection, release),
  };
}

async function migrateUnderLock(
  engine: Engine,
  connection: Connection,
  release: Release,
  options: RunOptions,
): Promise<MigrationPlan> {
  const { catalog } = engine;
  const found = await compare(catalog, connection, release, options);
  if (found.standing === 'earlier' && !options.revert) {
    return unblocked(await planForEarlierRelease(engine, connection, found, options));
  }
  const plan = unblocked(await makePlan(catalog, connection, found, options, 'apply'));
  await attempt('prepare the database', () => catalog.prepare(connection));
  const progress = new Progress(options);
  const proveHarmless = await runSteps(engine, connection, found, plan, progress);

  await progress.proof(async () => {
    await attempt('migrate', proveHarmless);
    await attempt('write the bookkeeping', () => record(found, release));
    const after = await compare(catalog, connection, release);
    await attempt('migrate', () => assertNothingLeft(after));
    await updateHelperIndexes(catalog, connection, release);
    await rememberForQuickStart(catalog, connection, release, after);
  });
  engine.violations.blameLaterRelease([], '');
  return plan;
}

/** Runs the steps, each with the proof of its values, and gives the proof of all else for when they are done. */
async function runSteps(
  { catalog: { proof, helperIndexes } }: Engine,
  connection: Connection,
  { changes, live }: Comparison,
  { steps }: MigrationPlan,
  progress: Progress,
): Promise<() => Promise<void>> {
  const intent = intentOfPlan(changes, steps);
  await helperIndexes?.dropFor(connection, intent.sql);
  const canHarm = steps.length > 0 && live.length > 0;
  const watches = canHarm ? [await proof.watchObjects(connection, intent), await proof.watchUsability(connection)] : [];
  for (const [index, { description, sql }] of steps.entries()) {
    await progress.step(description, index + 1, steps.length, () =>
      attempt(description, () => proof.runKeepingValues(connection, sql, intent)),
    );
  }
  return () => assertHarmless(...watches);
}

async function record({ bookkeeping, records }: Comparison, release: Release): Promise<void> {
  for (const [table, tableRecord] of records) {
    await bookkeeping.record(table, tableRecord);
  }
  if (release.tables.length > 0) {
    await bookkeeping.makeNewest(release.fingerprint, release.mapped);
  }
}

function unblocked(plan: MigrationPlan): MigrationPlan {
  if (plan.blockers.length > 0) {
    throw refusal(plan.blockers);
  }
  return plan;
}
