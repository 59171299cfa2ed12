import { join } from 'node:path';
import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { Table } from '../../engine/schema/catalog.js';
import { MigrationError } from '../../errors.js';
import { parseValueType } from '../../mapping/conversion.js';
import { type AppliedFile, Bookkeeping } from '../bookkeeping/bookkeeping.js';
import { changedRecord } from '../bookkeeping/record-change.js';
import { type Conversion, checkConversion } from '../check/check-conversion.js';
import { type MigrateOptions, refusal } from '../migration-plan.js';
import { attempt, underLock } from '../migrator.js';
import { type Action, type MigrationFile, readMigrationFiles } from './migration-file.js';

/** `edited` since it was applied, or applied but `missing` from the folder. */
export interface FileStatus {
  name: string;
  state: 'applied' | 'pending' | 'edited' | 'missing';
}

type Progress = MigrateOptions['onProgress'];

function statusOf(files: readonly MigrationFile[], applied: readonly AppliedFile[]): FileStatus[] {
  return [...new Set([...files, ...applied].map(({ name }) => name))].sort().map((name) => {
    const [file, entry] = [files, applied].map((list) => list.find((each) => each.name === name));
    return {
      name,
      state: !file ? 'missing' : !entry ? 'pending' : file.checksum === entry.checksum ? 'applied' : 'edited',
    };
  });
}

export function fileStatus(engine: Engine, directory: string): Promise<FileStatus[]> {
  const files = readMigrationFiles(engine, directory) ?? [];
  return underLock(engine, false, async (connection) =>
    statusOf(files, await (await openBookkeeping(engine, connection)).bookkeeping.appliedFiles()),
  );
}

/** Files that only a newer release has are no fault, so that an older one can still start if its schema fits. */
export function pendingFiles(files: readonly MigrationFile[], applied: readonly AppliedFile[]): MigrationFile[] {
  const faults = statusOf(files, applied).flatMap(({ name, state }) => {
    if (state === 'edited') {
      return `${name}.sql was edited after it was applied. Restore it, and put the change in a new file.`;
    }
    return state === 'missing' && files.some((file) => file.name > name)
      ? `${name}.sql was applied but is missing. Restore it.`
      : [];
  });
  if (faults.length > 0) {
    throw refusal(faults);
  }
  return files.filter(({ name }) => !applied.some((entry) => entry.name === name));
}

/** Applies the pending files, all or none, and gives their names. */
export async function applyFiles(engine: Engine, directory: string, onProgress?: Progress): Promise<string[]> {
  const files = requireFiles(engine, directory);
  const pending = async (bookkeeping: Bookkeeping): Promise<MigrationFile[]> =>
    pendingFiles(files, await bookkeeping.appliedFiles());
  const waiting = await underLock(engine, false, async (connection) =>
    pending((await openBookkeeping(engine, connection)).bookkeeping),
  );
  if (waiting.length === 0) {
    return [];
  }
  return underLock(engine, true, async (connection) => {
    await engine.catalog.prepare(connection);
    const { bookkeeping, tables } = await openBookkeeping(engine, connection);
    const todo = await pending(bookkeeping);
    for (const file of todo) {
      onProgress?.(`applying ${file.name}`);
      await attempt(`apply ${file.name}.sql`, async () => {
        const ran = !isAlreadyThere(engine, file, tables);
        if (ran) {
          await run(engine, connection, bookkeeping, file.up, onProgress);
        }
        await bookkeeping.markFile(file.name, { checksum: file.checksum, ran });
      });
    }
    return todo.map(({ name }) => name);
  });
}

/** Runs the down part of the file that was applied last, and gives its name. */
export function revertFile(engine: Engine, directory: string, onProgress?: Progress): Promise<string | undefined> {
  const files = requireFiles(engine, directory);
  return underLock(engine, true, async (connection) => {
    const { bookkeeping } = await openBookkeeping(engine, connection);
    const applied = await bookkeeping.appliedFiles();
    pendingFiles(files, applied);
    const last = applied.at(-1);
    if (!last) {
      return undefined;
    }
    const down = files.find(({ name }) => name === last.name)?.down;
    await attempt(`revert ${last.name}.sql`, async () => {
      if (!last.ran) {
        throw new MigrationError('its tables were there before it, so it must not drop them.');
      }
      if (!down?.length) {
        throw new MigrationError(`${down ? 'it has no down part' : 'the file is missing'}. Undo it in a new file.`);
      }
      onProgress?.(`reverting ${last.name}`);
      await run(engine, connection, bookkeeping, down, onProgress);
      await bookkeeping.markFile(last.name, null);
    });
    return last.name;
  });
}

function requireFiles(engine: Engine, directory: string): MigrationFile[] {
  const files = readMigrationFiles(engine, directory);
  if (!files) {
    throw refusal([
      `the folder ${join(directory, engine.name)} does not exist. Correct the path, or run: mirrorm migrate generate <name>.`,
    ]);
  }
  return files;
}

async function openBookkeeping(
  { catalog }: Engine,
  connection: Connection,
): Promise<{ bookkeeping: Bookkeeping; tables: Table[] }> {
  const tables = await catalog.inspect(connection, []);
  return { bookkeeping: new Bookkeeping(catalog, connection, tables), tables };
}

/** This is how a database that began without files moves to them. */
function isAlreadyThere(
  { catalog: { foldName } }: Engine,
  { baseline = [] }: MigrationFile,
  tables: readonly Table[],
): boolean {
  const find = <T extends { name: string }>(list: readonly T[], name: string): T | undefined =>
    list.find((each) => foldName(each.name) === foldName(name));
  if (!baseline.some(([name]) => find(tables, name))) {
    return false;
  }
  const missing = baseline.flatMap(([name, columns]) => {
    const table = find(tables, name);
    return table ? columns.filter((column) => !find(table.columns, column)).map((column) => `${name}.${column}`) : name;
  });
  if (missing.length === 0) {
    return true;
  }
  throw new MigrationError(
    `the database has some of its tables but not ${missing.join(', ')}. Migrate it with 'auto' to that release first.`,
  );
}

function run(
  { catalog }: Engine,
  connection: Connection,
  bookkeeping: Bookkeeping,
  actions: readonly Action[],
  onProgress: Progress,
): Promise<void> {
  const sql = actions.map((action) => ('sql' in action ? action.sql : '')).join('\n');
  const drops = actions.flatMap((action) => ('drops' in action ? [action.drops] : []));
  return catalog.guard(connection, { sql, drops }, async () => {
    for (const action of actions) {
      if ('sql' in action) {
        await connection.script(action.sql);
      } else if ('record' in action) {
        const [table, change] = action.record;
        const before = (await bookkeeping.records()).get(change?.from ?? table);
        if (change?.from !== undefined) {
          await bookkeeping.record(change.from, null);
        }
        await bookkeeping.record(table, change && changedRecord(before, change));
      } else if (!('drops' in action)) {
        const kind = 'convert' in action ? 'convertColumn' : 'redeclareColumn';
        const [name, column, from, to] = 'convert' in action ? action.convert : action.redeclare;
        await catalog.lockTable(connection, name);
        const table = (await catalog.inspect(connection, [])).find(
          (each) => catalog.foldName(each.name) === catalog.foldName(name),
        );
        const conversion: Conversion = {
          kind,
          column,
          from: parseValueType(from),
          to: parseValueType(to),
          label: `${name}.${column}`,
        };
        const blocker = table
          ? await checkConversion(connection, table, conversion, onProgress)
          : `there is no table ${name}.`;
        if (blocker) {
          throw new MigrationError(blocker);
        }
      }
    }
  });
}
