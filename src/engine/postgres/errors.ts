import { BusyError, ConnectionError, type MirrormError, QueryError, TransactionError } from '../../errors.js';
import type { EngineContext } from '../engine.js';
import type { ViolationKind } from '../violations.js';

const VIOLATIONS: Record<string, ViolationKind> = {
  23505: 'unique',
  23503: 'foreignKey',
  23001: 'foreignKey',
  23502: 'notNull',
  23514: 'check',
};

/** The fields of the driver's errors. Only those that the server sent have a severity. */
export interface DriverError extends Error {
  code?: string;
  severity?: string;
  routine?: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
}

/** A prepared statement is gone or no longer matches its table. */
export function isStalePlan({ code, routine }: DriverError): boolean {
  return code === '26000' || (code === '0A000' && routine === 'RevalidateCachedQuery');
}

export function translateError(
  cause: DriverError,
  { violations, options }: EngineContext,
  server: string,
): MirrormError {
  const { code = '', message, table, constraint } = cause;
  if (message === 'timeout exceeded when trying to connect') {
    return new BusyError(
      'no pooled connection came free in time. Keep transactions short, or raise pool or busyTimeout.',
      { cause },
    );
  }
  if (!cause.severity || /^(08(?!P01)|28|3D|53[13]|57P|58|25P03)/.test(code)) {
    const remedy = 'Check the URL, the credentials and that the server is up';
    return new ConnectionError(`cannot use PostgreSQL at ${server}: ${message || code}. ${remedy}.`, { cause });
  }
  const kind = VIOLATIONS[code];
  if (kind) {
    return violations.toError(kind, { table, constraint, columns: columnsOf(cause) }, cause);
  }
  if (code === '40001' || code === '40P01' || isStalePlan(cause)) {
    const reason = isStalePlan(cause) ? 'a table changed under a prepared statement' : message;
    return new TransactionError(`rolled back: ${reason}. Run it again; { retries } does that for a transaction.`, {
      cause,
      retryable: true,
    });
  }
  if (code === '55P03') {
    return new BusyError(`another transaction holds the lock: ${message}. Try again later.`, { cause });
  }
  if (code === '25006' && options.readonly) {
    return new ConnectionError('the database is read-only. To write, connect without readonly.', { cause });
  }
  if (code === '25006') {
    return new TransactionError('cannot write in a read-only transaction.', { cause });
  }
  // The messages of data exceptions quote the value.
  const reason = code.startsWith('22') ? message.replace(/".*"/s, '"…"') : message;
  const hint = code === '42P01' || code === '42703' ? ' Check the name, and that the schema is migrated.' : '';
  return new QueryError(`the database rejected the statement: ${reason}.${hint}`, { cause });
}

/** A key's columns stand only in the detail: `Key (a, "b")=(1, 2) already exists`. */
function columnsOf({ column, detail = '', message }: DriverError): string[] {
  if (column) {
    return [column];
  }
  // On a refused delete they are the parent's columns, while the table is the child.
  const list = message.startsWith('update or delete') ? undefined : /^[^(]*\((.+?)\)=\(/s.exec(detail)?.[1];
  return list?.split(', ').map((name) => name.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"')) ?? [];
}
