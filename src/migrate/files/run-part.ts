import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { type Column, findNamed, type Table } from '../../engine/schema/tables.js';
import { MigrationError } from '../../errors.js';
import { formatValueType } from '../../mapping/conversion.js';
import type { ValueType } from '../../mapping/value-check.js';
import type { Bookkeeping } from '../bookkeeping/bookkeeping.js';
import { changedRecord } from '../bookkeeping/record-change.js';
import { checkConversion } from '../check/check-conversion.js';
import type { Progress } from '../progress.js';
import { assertHarmless } from '../prove.js';
import type { Action, FilePart } from './migration-file.js';

/** What all files of one transaction share. */
export interface FileRun {
  catalog: Catalog;
  connection: Connection;
  bookkeeping: Bookkeeping;
  progress: Progress;
  isNewDatabase: boolean;
}

/** Runs the up or the down part of a file, and throws if it harmed anything that it does not name. */
export async function runPart(part: FilePart, run: FileRun): Promise<void> {
  const { catalog, connection, isNewDatabase } = run;
  const intent = { ...part, isFile: true, isNewDatabase };
  const objects = await catalog.proof.watchObjects(connection, intent);
  // The conversions of one step follow each other, and share one look at the tables.
  let tables: Table[] | undefined;
  for (const action of part.actions) {
    if (action.kind === 'sql') {
      await catalog.proof.runKeepingValues(connection, action.sql, intent);
      tables = undefined;
    } else if (action.kind === 'record') {
      await changeRecord(action, run.bookkeeping);
    } else {
      tables ??= await catalog.inspect(connection, [], 'sought');
      await checkConversionLine(action, tables, run);
    }
  }
  await assertHarmless(objects);
}

async function changeRecord(
  { table, change }: Extract<Action, { kind: 'record' }>,
  bookkeeping: Bookkeeping,
): Promise<void> {
  const before = await bookkeeping.recordOf(change?.from ?? table);
  if (change?.from !== undefined) {
    await bookkeeping.record(change.from, null);
  }
  await bookkeeping.record(table, change && changedRecord(before, change));
}

async function checkConversionLine(
  action: Extract<Action, { column: string }>,
  tables: readonly Table[],
  { catalog, connection, progress }: FileRun,
): Promise<void> {
  const label = `${action.table}.${action.column}`;
  const table = findNamed(tables, action.table, catalog.foldName);
  const column = table && findNamed(table.columns, action.column, catalog.foldName);
  if (!column) {
    throw new MigrationError(`there is no ${table ? `column ${label}` : `table ${action.table}`}.`);
  }
  if (!holds(column, action.from, table, catalog)) {
    throw new MigrationError(
      `it changes ${label} from ${formatValueType(action.from)}, but this database has it as ${column.type}. Generate the file again.`,
    );
  }
  await catalog.lockFor(connection, '', [table.name]);
  const check = { ...action, live: { table, column: column.name } };
  const blocker = await catalog.withAllRows(connection, [table.name], () =>
    checkConversion(connection, check, progress),
  );
  if (blocker) {
    throw new MigrationError(blocker);
  }
}

/** Another branch's file may have converted the column since this one was written. */
function holds({ type }: Column, expected: ValueType, table: Table, catalog: Catalog): boolean {
  const found = catalog.typeOf(type) ?? { type: 'text' };
  return type === catalog.typeName(expected, table) || found.type === expected.type || catalog.fits(type, expected);
}
