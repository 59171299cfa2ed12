import { BusyError, ConnectionError, QueryError } from '../../errors.js';
import type { EngineContext } from '../engine.js';
import type { ViolationKind, ViolationSite } from '../violations.js';

const VIOLATIONS: Record<string, ViolationKind> = {
  UNIQUE: 'unique',
  PRIMARYKEY: 'unique',
  ROWID: 'unique',
  FOREIGNKEY: 'foreignKey',
  NOTNULL: 'notNull',
  CHECK: 'check',
};

const FAULTS: Record<string, string> = {
  NOTADB: 'the file is not a SQLite database. Check the path',
  CORRUPT: 'the database file is damaged. Restore it from a backup',
  CANTOPEN: 'the file cannot be opened. Check that it exists, is no folder, and that you may use it',
  READONLY: 'the database is read-only. To write, connect without readonly to a writable file in a writable folder',
  FULL: 'the disk or the database is full. Free some space; nothing was written',
  IOERR: 'the disk reported an error. Check its space and health',
};

/** Errors that are not the driver's, such as those of a user's constructor, pass as they are. */
export function translateError(error: unknown, { schema, violations }: EngineContext, file: string): unknown {
  if (!isDriverError(error)) {
    return error;
  }
  const [, primary = '', detail = ''] = error.code.split('_');
  const { message } = error;
  if (primary === 'BUSY' || primary === 'LOCKED') {
    return busyError(error);
  }
  // RESTRICT is carried out by an internal trigger.
  const kind = message.startsWith('FOREIGN KEY constraint') ? 'foreignKey' : VIOLATIONS[detail];
  if (primary === 'CONSTRAINT' && kind) {
    const tables = schema.entities.map((entity) => entity.table);
    return violations.toError(kind, siteOf(kind, message.split('constraint failed: ')[1], tables), error);
  }
  if (FAULTS[primary]) {
    return new ConnectionError(`cannot use ${file}: ${FAULTS[primary]}.`, { cause: error });
  }
  return rejected(error);
}

/** By its shape, since under Jest the driver's error class belongs to the realm of the first test file. */
function isDriverError(error: unknown): error is Error & { code: string } {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' && code.startsWith('SQLITE_');
}

export function rejected(cause: Error): QueryError {
  const hint = /^no such (table|column)/.test(cause.message) ? ' Check the name, and that the schema is migrated.' : '';
  return new QueryError(`the database rejected the statement: ${cause.message}.${hint}`, { cause });
}

export function busyError(cause?: Error): BusyError {
  const remedy = 'Keep transactions short, do not make one wait for a call outside it, or raise busyTimeout';
  return new BusyError(`the database stayed locked by another transaction. ${remedy}.`, cause && { cause });
}

export function closedError(): ConnectionError {
  return new ConnectionError('the database was closed before this call was done. Await every call before close.');
}

/** SQLite names a CHECK or an index, or lists `table.column, table.column`, without quotes. */
function siteOf(kind: ViolationKind, text: string | undefined, tables: string[]): ViolationSite {
  if (text === undefined || kind === 'check' || text.startsWith("index '")) {
    return { constraint: text };
  }
  const known = tables.filter((name) => text.toLowerCase().startsWith(`${name.toLowerCase()}.`));
  // A table's name may hold dots itself, so the longest known name that fits wins.
  const tableLength = known.length > 0 ? Math.max(...known.map((name) => name.length)) : text.indexOf('.');
  const table = text.slice(0, tableLength);
  return { table, columns: text.slice(table.length + 1).split(`, ${table}.`) };
}
