import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { type Ddl, readDdl } from '../../engine/schema/read-ddl.js';
import type { Table } from '../../engine/schema/tables.js';
import { Bookkeeping } from '../bookkeeping/bookkeeping.js';
import type { AppliedFile } from '../bookkeeping/records.js';
import { tablesOfReleaseBefore } from '../bookkeeping/release.js';
import { underLock } from '../compare.js';
import { breakingStatement } from '../plan/breaking-changes.js';
import { attempt, refusal } from '../refusal.js';
import type { FilePart, MigrationFile } from './migration-file.js';
import { migrationFileNames, readMigrationFiles } from './read-files.js';

/** `edited` since it was applied, or applied but `missing` from the folder. */
export interface FileStatus {
  name: string;
  state: 'applied' | 'pending' | 'edited' | 'missing';
}

export async function openBookkeeping(
  { catalog }: Engine,
  connection: Connection,
): Promise<{ bookkeeping: Bookkeeping; tables: Table[] }> {
  const tables = await attempt('read the schema', () => catalog.inspect(connection, [], 'sought'));
  return {
    bookkeeping: new Bookkeeping(
      catalog,
      connection,
      tables.map(({ name }) => name),
    ),
    tables,
  };
}

/** Far quicker than `openBookkeeping`, since it does not inspect the tables. */
export async function appliedFiles({ catalog }: Engine, connection: Connection): Promise<AppliedFile[]> {
  const definitions = await attempt('read the schema', () => catalog.definitions(connection, []));
  return new Bookkeeping(catalog, connection, definitions.keys()).appliedFiles();
}

export function fileStatus(engine: Engine, directory: string): Promise<FileStatus[]> {
  const files = readMigrationFiles(engine, directory) ?? [];
  return underLock(engine, false, async (connection) => {
    const { bookkeeping } = await openBookkeeping(engine, connection);
    return statusOf(files, await bookkeeping.appliedFiles());
  });
}

function statusOf(files: readonly MigrationFile[], applied: readonly AppliedFile[]): FileStatus[] {
  const [written, recorded] = [files, applied].map(
    (list) => new Map(list.map(({ name, checksum }) => [name, checksum])),
  );
  const stateOf = (name: string): FileStatus['state'] => {
    if (!written!.has(name)) {
      return 'missing';
    }
    if (!recorded!.has(name)) {
      return 'pending';
    }
    return written!.get(name) === recorded!.get(name) ? 'applied' : 'edited';
  };
  return [...new Set([...written!.keys(), ...recorded!.keys()])].sort().map((name) => ({ name, state: stateOf(name) }));
}

/** Files that only a later release has are no fault, so that an earlier one can still start. */
export function pendingFiles(files: readonly MigrationFile[], applied: readonly AppliedFile[]): MigrationFile[] {
  const statuses = statusOf(files, applied);
  const named = (state: FileStatus['state']): string[] =>
    statuses.filter((each) => each.state === state).map(({ name }) => name);
  const faults = [
    ...named('edited').map(
      (name) => `${name}.sql was edited after it was applied. Restore it, and put the change in a new file.`,
    ),
    ...named('missing')
      .filter((name) => files.some((file) => file.name > name))
      .map((name) => `${name}.sql was applied but is missing. Restore it.`),
  ];
  if (faults.length > 0) {
    throw refusal(faults);
  }
  const pending = new Set(named('pending'));
  return files.filter(({ name }) => pending.has(name));
}

/** Whether the database has files that come after all of the folder's, which makes this an earlier release. */
export async function hasLaterFiles(
  engine: Engine,
  applied: () => Promise<AppliedFile[]>,
  directory: string | undefined,
): Promise<boolean> {
  const last = directory === undefined ? undefined : migrationFileNames(engine, directory)?.at(-1);
  return last !== undefined && (await applied()).some(({ name }) => name > last.replace(/\.sql$/i, ''));
}

/** The pending files with statements that stop the newest release from working, as far as their words show it. */
export function breakingFiles(engine: Engine, directory: string): Promise<{ name: string; reasons: string[] }[]> {
  const { catalog } = engine;
  const files = readMigrationFiles(engine, directory) ?? [];
  return underLock(engine, false, async (connection) => {
    const { bookkeeping, tables } = await openBookkeeping(engine, connection);
    const running = tablesOfReleaseBefore(undefined, await bookkeeping.releases(), tables, await bookkeeping.records());
    return pendingFiles(files, await bookkeeping.appliedFiles()).flatMap(({ name, up }) => {
      const statements = lastingDdl(up, catalog.bracketsQuote);
      const reasons = new Set(statements.flatMap((ddl) => breakingStatement(ddl, running, catalog) ?? []));
      return reasons.size > 0 ? { name, reasons: [...reasons] } : [];
    });
  });
}

/**
 * Leaves out the drop and the rename that are part of a rebuild. It also leaves out what the plan judges better, since
 * it knows the entities: a conversion that the file names, and a column that becomes required.
 */
function lastingDdl({ sql, conversions }: FilePart, brackets: boolean): Ddl[] {
  const all = readDdl(sql, brackets);
  const rebuilt = all.flatMap((ddl) => (ddl.kind === 'renameTable' ? ddl.to : []));
  return all.filter((ddl) => {
    switch (ddl.kind) {
      case 'dropTable':
        return !rebuilt.includes(ddl.table);
      case 'renameTable':
        return !all.some((other) => other.kind === 'dropTable' && other.table === ddl.to);
      case 'setType':
        return !conversions.some(({ table, column }) => table === ddl.table && column === ddl.column);
      default:
        return ddl.kind !== 'setRequired';
    }
  });
}
