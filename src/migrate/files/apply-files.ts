import { join } from 'node:path';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { readDdl } from '../../engine/schema/read-ddl.js';
import { findNamed, type Table } from '../../engine/schema/tables.js';
import type { Schema } from '../../entity/schema.js';
import { MigrationError } from '../../errors.js';
import { isBookkeeping } from '../bookkeeping/bookkeeping.js';
import { releaseOf } from '../bookkeeping/release.js';
import { rememberForQuickStart } from '../bookkeeping/skip-unchanged.js';
import { type Comparison, compare, underLock } from '../compare.js';
import { updateHelperIndexes } from '../helper-indexes.js';
import type { MigrationPlan, RunOptions } from '../migration-plan.js';
import { assertNoDrift, planFor } from '../migrator.js';
import { Progress } from '../progress.js';
import { assertHarmless } from '../prove.js';
import { attempt, refusal } from '../refusal.js';
import { appliedFiles, openBookkeeping, pendingFiles } from './file-status.js';
import type { MigrationFile } from './migration-file.js';
import { readMigrationFiles } from './read-files.js';
import { type FileRun, runPart } from './run-part.js';

/**
 * Applies the pending files, all or none, and gives their names. The entities need not match afterwards, since a file
 * for the rest can only be generated once these are applied.
 */
export async function applyFiles(
  engine: Engine,
  directory: string,
  options: RunOptions & { schema?: Schema },
): Promise<string[]> {
  const names = await withPendingApplied(
    engine,
    directory,
    options,
    async ({ catalog, connection, bookkeeping }, applied) => {
      const release = options.schema && releaseOf(options.schema, catalog);
      const found = release && (await compare(catalog, connection, release));
      if (found && matches(found)) {
        await bookkeeping.makeNewest(release.fingerprint, release.mapped);
        await rememberForQuickStart(catalog, connection, release, found);
      } else {
        // The files belong to a release that is not known yet, and all known ones are earlier than that.
        await bookkeeping.makeNewest(`file ${applied.at(-1)}`, undefined);
      }
      return applied;
    },
  );
  return names ?? [];
}

/** Applies the pending files only if the entities then pass the check. Gives its plan, or `undefined` if none was pending. */
export function applyFilesAndCheck(
  engine: Engine,
  schema: Schema,
  options: RunOptions & { files: string },
): Promise<MigrationPlan | undefined> {
  return withPendingApplied(
    engine,
    options.files,
    { ...options, schema },
    async ({ catalog, connection, bookkeeping }) => {
      const release = releaseOf(schema, catalog);
      const found = await compare(catalog, connection, release, options);
      const isMatch = matches(found);
      const plan = assertNoDrift(
        await planFor(engine, connection, isMatch ? { ...found, standing: 'newest' } : found, options),
      );
      if (isMatch && release.tables.length > 0) {
        await bookkeeping.makeNewest(release.fingerprint, release.mapped);
        await rememberForQuickStart(catalog, connection, release, found);
      }
      return plan;
    },
  );
}

function matches({ changes, blockers }: Comparison): boolean {
  return blockers.length === 0 && changes.every(({ kind }) => kind === 'redeclareColumn');
}

/** Runs the pending files and then `finish`, in one transaction. Does nothing if none is pending. */
async function withPendingApplied<T>(
  engine: Engine,
  directory: string,
  options: RunOptions & { schema?: Schema },
  finish: (run: FileRun, applied: string[]) => Promise<T>,
): Promise<T | undefined> {
  const files = requireFiles(engine, directory);
  const applied = await underLock(engine, false, (connection) => appliedFiles(engine, connection));
  if (pendingFiles(files, applied).length === 0) {
    return undefined;
  }
  return underLock(engine, true, async (connection) => {
    await attempt('prepare the database', () => engine.catalog.prepare(connection));
    const { run, tables } = await beginRun(engine, connection, options);
    // Another process may have applied them while this one waited for the lock.
    const pending = pendingFiles(files, await run.bookkeeping.appliedFiles());
    if (pending.length === 0) {
      return undefined;
    }
    await applyAll(pending, tables, run);
    const names = pending.map(({ name }) => name);
    await updateHelperIndexes(engine.catalog, connection, options.schema);
    return run.progress.proof(() => finish(run, names));
  });
}

async function beginRun(
  engine: Engine,
  connection: Connection,
  options: RunOptions,
): Promise<{ run: FileRun; tables: Table[] }> {
  const { bookkeeping, tables } = await openBookkeeping(engine, connection);
  const isNewDatabase = tables.every(isBookkeeping);
  return {
    run: { catalog: engine.catalog, connection, bookkeeping, progress: new Progress(options), isNewDatabase },
    tables,
  };
}

/** One file may mend a trigger or a view that the file before it broke, so those are judged at the end. */
async function applyAll(files: readonly MigrationFile[], tables: readonly Table[], run: FileRun): Promise<void> {
  const { catalog, connection, bookkeeping, progress } = run;
  const sql = files.map(({ up }) => up.sql).join('\n;\n');
  await attempt('lock the tables', () => catalog.lockFor(connection, sql, []));
  await catalog.helperIndexes?.dropFor(connection, sql);
  const usability = await catalog.proof.watchUsability(connection);
  for (const file of files) {
    const apply = async (): Promise<void> => {
      const ran = !isAlreadyThere(file, tables, run);
      if (ran) {
        await runPart(file.up, run);
      }
      await bookkeeping.markApplied({ name: file.name, checksum: file.checksum, ran });
    };
    await progress.file('applying', file.name, () => attempt(`apply ${file.name}.sql`, apply));
  }
  await attempt(`apply ${files.map(({ name }) => `${name}.sql`).join(', ')}`, () => assertHarmless(usability));
}

/** Runs the down part of the file that was applied last, and gives its name. */
export function revertFile(engine: Engine, directory: string, options: RunOptions): Promise<string | undefined> {
  const files = requireFiles(engine, directory);
  return underLock(engine, true, async (connection) => {
    const { run } = await beginRun(engine, connection, options);
    const applied = await run.bookkeeping.appliedFiles();
    // It refuses a file that was edited or is missing.
    pendingFiles(files, applied);
    const last = applied.at(-1);
    if (last) {
      const file = files.find(({ name }) => name === last.name);
      await attempt(`revert ${last.name}.sql`, () => runDown(file, last.ran, run));
    }
    return last?.name;
  });
}

async function runDown(file: MigrationFile | undefined, ran: boolean, run: FileRun): Promise<void> {
  const { catalog, connection, bookkeeping, progress } = run;
  if (!ran) {
    throw new MigrationError('its tables were there before it, so it must not drop them.');
  }
  if (!file?.down.actions.length) {
    throw new MigrationError(`${file ? 'it has no down part' : 'the file is missing'}. Undo it in a new file.`);
  }
  await catalog.lockFor(connection, file.down.sql, []);
  await catalog.helperIndexes?.dropFor(connection, file.down.sql);
  const usability = await catalog.proof.watchUsability(connection);
  await progress.file('reverting', file.name, () => runPart(file.down, run));
  await assertHarmless(usability);
  await bookkeeping.markReverted(file.name);
  await updateHelperIndexes(catalog, connection);
}

function requireFiles(engine: Engine, directory: string): MigrationFile[] {
  const files = readMigrationFiles(engine, directory);
  if (!files) {
    const folder = join(directory, engine.name);
    throw refusal([`the folder ${folder} does not exist. Correct the path, or run: mirrorm migrate generate <name>.`]);
  }
  // A file may change tables in schemas that no entity names any more.
  const statements = files.flatMap(({ up }) => readDdl(up.sql, engine.catalog.bracketsQuote));
  engine.catalog.includeSchemas(statements.flatMap(({ schema }) => schema ?? []));
  const baselineTables = files.flatMap(({ baseline }) => baseline.map(([table]) => table));
  engine.catalog.includeSchemas(baselineTables.flatMap((table) => table.split('.').slice(0, -1)));
  return files;
}

/** This is how a database that began without files moves to them. */
function isAlreadyThere(
  { baseline }: MigrationFile,
  tables: readonly Table[],
  { catalog: { foldName } }: FileRun,
): boolean {
  if (!baseline.some(([name]) => findNamed(tables, name, foldName))) {
    return false;
  }
  const missing = baseline.flatMap(([name, columns]) => {
    const table = findNamed(tables, name, foldName);
    const lacking = columns.filter((column) => table && !findNamed(table.columns, column, foldName));
    return table ? lacking.map((column) => `${name}.${column}`) : name;
  });
  if (missing.length > 0) {
    throw new MigrationError(
      `the database has some of its tables but not ${missing.join(', ')}. Migrate it with 'auto' to that release first.`,
    );
  }
  return true;
}
