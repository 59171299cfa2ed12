import { BusyError, ConnectionError, MirrormError, QueryError, TransactionError } from '../../errors.js';
import type { ViolationKind, Violations } from '../violations.js';
import { roundingRefusal } from './write/rounding-refusal.js';

const VIOLATIONS: Record<string, ViolationKind> = {
  23505: 'unique',
  23503: 'foreignKey',
  23001: 'foreignKey',
  23502: 'notNull',
  23514: 'check',
};

/** Codes for a fault of the connection, the login, the database's name, or the server's disk, memory or state. */
const SERVER_FAULT = /^(08(?!P01)|28|3D|53[13]|57P|58)/;

/** No such operator or function, an ambiguous one, and types that do not match or cannot be cast. */
const TYPE_MISMATCH = new Set(['42883', '42725', '42804', '42846']);

/** How a guard fails where a name stands for another column or table: it is ambiguous, or a column or type is gone. */
const OTHER_OBJECT = new Set(['42702', '42P10', '42704', 'XX000']);

/** For an unknown table or column, and for a value that its type cannot hold. */
const HINTS: [codes: RegExp, hint: string][] = [
  [/^42(P01|703)$/, ' Check the name, and that the schema is migrated.'],
  [/^22(P02|00[1378])$/, " Check that the value fits its column's type."],
];

/** Node's codes for a certificate that it cannot verify. */
const UNVERIFIED = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_ALTNAME/;

/** The fields of the driver's errors. Only those that the server sent have a severity. */
export interface DriverError extends Error {
  code?: string;
  severity?: string;
  routine?: string;
  detail?: string;
  schema?: string;
  table?: string;
  column?: string;
  constraint?: string;
  /** Where the statement failed: being parsed and bound, being bound as prepared earlier, in its guard, or running. */
  step?: 'parse' | 'reuse' | 'guard' | 'execute';
}

/** What an error's meaning depends on. */
export interface Circumstances {
  /** Host, port and database. */
  readonly server: string;
  readonly violations: Violations;
  /** Who asked for the statement to be read-only, if anybody did. */
  readonly readOnlyBy: 'option' | 'transaction' | undefined;
}

/** The driver's error behind one of mirrorm's. */
export function driverErrorOf(error: unknown): DriverError | undefined {
  return error instanceof MirrormError ? (error.cause as DriverError | undefined) : undefined;
}

/** A prepared statement is gone, or a column's type is not the one that the statement was made for. */
export function isStale({ code = '', routine, step }: DriverError): boolean {
  if (step === 'execute' || step === undefined) {
    return false;
  }
  if (code === '26000' || (code === '0A000' && routine === 'RevalidateCachedQuery')) {
    return true;
  }
  return (step !== 'parse' && TYPE_MISMATCH.has(code)) || (step === 'guard' && OTHER_OBJECT.has(code));
}

/** Also a value that a parameter refuses, since a parameter keeps its type when its column is widened. */
export function mayBeStale(cause: DriverError): boolean {
  return isStale(cause) || (cause.step === 'reuse' && cause.code!.startsWith('22'));
}

const timeouts = new WeakSet<object>();

export function timeoutError(timeout: number): QueryError {
  const error = new QueryError(
    `the statement ran for more than ${timeout} ms and was cancelled. Make it faster, or raise queryTimeout.`,
  );
  timeouts.add(error);
  return error;
}

/** A wait that ran out, a cancel, a conflict or a lost connection, which any other values would have met too. */
export function isCircumstantial(error: unknown): boolean {
  if (error instanceof QueryError) {
    return timeouts.has(error) || driverErrorOf(error)?.code === '57014';
  }
  return error instanceof BusyError || error instanceof ConnectionError || error instanceof TransactionError;
}

/** VACUUM, CREATE INDEX CONCURRENTLY, a procedure that commits, and the like. */
export function refusesTransaction({ code }: DriverError): boolean {
  return code === '25001' || code === '2D000';
}

export function isReadOnlyRefusal({ code }: DriverError): boolean {
  return code === '25006';
}

/** The server refused the role, the password or the database's name. */
export function isLoginRefusal({ code = '' }: DriverError): boolean {
  return /^(28|3D)/.test(code);
}

/** For a connection that could not be made, or was lost. */
export function connectionError(cause: DriverError, server: string, wasCommitting = false): MirrormError {
  if (cause instanceof MirrormError && !wasCommitting) {
    return cause;
  }
  const remedy = UNVERIFIED.test(cause.code ?? '')
    ? "Name the server's root certificate with sslrootcert, or do without the check with sslmode=no-verify"
    : 'Check the URL, the credentials and that the server is up';
  const outcome = wasCommitting ? ' The commit may or may not have happened.' : '';
  const reason = cause instanceof MirrormError ? 'the connection was closed' : cause.message || cause.code;
  return new ConnectionError(`cannot use PostgreSQL at ${server}: ${reason}. ${remedy}.${outcome}`, { cause });
}

/** For a statement that failed on a connection that is still there. */
export function statementError(cause: DriverError, circumstances: Circumstances): MirrormError {
  const { code = '', message, table, constraint } = cause;
  if (!cause.severity) {
    return new QueryError(`the driver cannot convert a value: ${message}.`, { cause });
  }
  if (SERVER_FAULT.test(code)) {
    return connectionError(cause, circumstances.server);
  }
  const kind = VIOLATIONS[code];
  if (kind) {
    return circumstances.violations.toError(
      kind,
      { schema: cause.schema, table, constraint, columns: columnsOf(cause) },
      cause,
    );
  }
  if (isStale(cause)) {
    return rolledBack('a table changed under a prepared statement', cause);
  }
  if (code === '40001' || code === '40P01') {
    return rolledBack(message, cause);
  }
  if (code === '55P03') {
    return new BusyError(`another transaction holds the lock: ${message}. Try again later.`, { cause });
  }
  if (isReadOnlyRefusal(cause)) {
    return readOnlyError(cause, circumstances);
  }
  return roundingRefusal(cause) ?? rejection(cause);
}

function rolledBack(reason: string, cause: DriverError): TransactionError {
  const message = `rolled back: ${reason}. Run it again; { retries } does that for a transaction.`;
  return new TransactionError(message, { cause, retryable: true });
}

function readOnlyError(cause: DriverError, { readOnlyBy, server }: Circumstances): MirrormError {
  if (readOnlyBy === 'option') {
    return new ConnectionError('the database is read-only. To write, connect without readonly.', { cause });
  }
  if (readOnlyBy === 'transaction') {
    return new TransactionError('cannot write in a read-only transaction.', { cause });
  }
  return new ConnectionError(
    `cannot write to PostgreSQL at ${server}: the session is read-only, as on a standby. After a failover, try again. ` +
      'Otherwise check that the URL names the primary, and default_transaction_read_only.',
    { cause },
  );
}

function rejection(cause: DriverError): QueryError {
  const { code = '', message } = cause;
  // The messages of data exceptions quote the value.
  const reason = code.startsWith('22') ? message.replace(/".*"/s, '"…"') : message;
  const hint = HINTS.find(([codes]) => codes.test(code))?.[1] ?? '';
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
