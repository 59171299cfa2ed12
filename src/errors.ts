/** The root of every error that mirrorm throws. `code` is stable; a driver's own error is the `cause`. */
export class MirrormError extends Error {
  override name = 'MirrormError';
  readonly code: string = 'MIRRORM';
}

/** Classes are declared in a way that cannot be mapped. `problems` lists every fault found. */
export class EntityError extends MirrormError {
  override name = 'EntityError';
  override readonly code = 'ENTITY';
  readonly problems: readonly string[];

  constructor(problems: readonly string[]) {
    super(listed(problems, 'problems with the entities'));
    this.problems = problems;
  }
}

/** A call's arguments make no sense, or the database rejected its SQL. */
export class QueryError extends MirrormError {
  override name = 'QueryError';
  override readonly code = 'QUERY';
}

/** One reason why a value is not acceptable. */
export interface ValidationIssue {
  /** Where the value is: `'email'`, `'address.city'`, `'lines[2].quantity'`. */
  readonly path: string;
  readonly rule: string;
  /** Continues the path as a sentence: `'must be an email address'`. */
  readonly message: string;
}

/** Values break their columns' types or rules. Nothing was written. */
export class ValidationError extends MirrormError {
  override name = 'ValidationError';
  override readonly code = 'VALIDATION';
  readonly issues: readonly ValidationIssue[];

  constructor(subject: string, issues: readonly ValidationIssue[]) {
    const lines = issues.map(({ path, message }) => `${path} ${message}`.trim());
    super(`${subject} is not valid: ${listed(lines, 'issues')}`);
    this.issues = issues;
  }
}

/** A stored value cannot be read as its property's type without guessing. */
export class DecodeError extends MirrormError {
  override name = 'DecodeError';
  override readonly code = 'DECODE';
  readonly table: string;
  readonly column: string;
  /** The row's primary key, where the query read it. */
  readonly key: unknown;
  /** The call is a write that took effect, and only its result could not be read. */
  readonly committed: boolean = false;

  constructor(message: string, place: { table: string; column: string; key?: unknown }, options?: ErrorOptions) {
    super(message, options);
    this.table = place.table;
    this.column = place.column;
    this.key = place.key;
  }
}

/** A statement has committed its rows, and they cannot be read back. */
export class ReadBackError extends DecodeError {
  override readonly committed = true;

  constructor(unreadable: DecodeError) {
    const warning = 'The write itself was committed, so do not repeat it.';
    super(`${unreadable.message} ${warning}`, unreadable, unreadable.cause ? { cause: unreadable.cause } : undefined);
  }
}

/** The row that a call named does not exist. */
export class NotFoundError extends MirrormError {
  override name = 'NotFoundError';
  override readonly code = 'NOT_FOUND';
}

/** Someone else changed the row after its `@Version` was read. */
export class StaleVersionError extends MirrormError {
  override name = 'StaleVersionError';
  override readonly code = 'STALE_VERSION';
}

/** What an engine tells about a broken constraint. */
export interface Violation {
  entity?: string | undefined;
  properties?: readonly string[] | undefined;
  constraint?: string | undefined;
}

/** The database refused a write that would break a constraint. */
export abstract class ConstraintError extends MirrormError {
  /** The entity's class name, where the engine tells. */
  readonly entity: string | undefined;
  /** The properties under the constraint; empty where the engine does not tell. */
  readonly properties: readonly string[];
  /** The constraint's name, where the engine tells. */
  readonly constraint: string | undefined;

  constructor(message: string, violation: Violation = {}, options?: ErrorOptions) {
    super(message, options);
    this.entity = violation.entity;
    this.properties = violation.properties ?? [];
    this.constraint = violation.constraint;
  }
}

/** Another row already holds this key or unique value. */
export class UniqueViolationError extends ConstraintError {
  override name = 'UniqueViolationError';
  override readonly code = 'UNIQUE_VIOLATION';
}

/** A key points at no row, or other rows still point at this one. */
export class ForeignKeyViolationError extends ConstraintError {
  override name = 'ForeignKeyViolationError';
  override readonly code = 'FOREIGN_KEY_VIOLATION';
}

/** A NOT NULL column got no value. */
export class NotNullViolationError extends ConstraintError {
  override name = 'NotNullViolationError';
  override readonly code = 'NOT_NULL_VIOLATION';
}

/** The row fails a CHECK constraint. */
export class CheckViolationError extends ConstraintError {
  override name = 'CheckViolationError';
  override readonly code = 'CHECK_VIOLATION';
}

/** A transaction was rolled back, or was used in a way that cannot work. */
export class TransactionError extends MirrormError {
  override name = 'TransactionError';
  override readonly code = 'TRANSACTION';
  /** True for a serialization failure or a deadlock, which `retries` runs again. */
  readonly retryable: boolean;

  constructor(message: string, options?: ErrorOptions & { retryable?: boolean }) {
    super(message, options);
    this.retryable = options?.retryable ?? false;
  }
}

/** A lock or a pooled connection did not come free in time. */
export class BusyError extends MirrormError {
  override name = 'BusyError';
  override readonly code = 'BUSY';
}

/** The database cannot be opened, reached or written to, or was closed. */
export class ConnectionError extends MirrormError {
  override name = 'ConnectionError';
  override readonly code = 'CONNECTION';
}

/** A migration was refused or failed. */
export class MigrationError extends MirrormError {
  override name = 'MigrationError';
  override readonly code = 'MIGRATION';
  /** Each cause on its own, without the sentences that the message puts around them. */
  readonly reasons: readonly string[];

  constructor(message?: string, options?: ErrorOptions & { reasons?: readonly string[] }) {
    super(message, options);
    this.reasons = options?.reasons ?? [this.message];
  }
}

// A bundler may put several copies of mirrorm into one process, each with its own error classes. Every class is
// therefore marked with its name under a symbol that all copies share, and `instanceof` also accepts that mark.
const ERROR_CLASS = Symbol.for('mirrorm.errorClass');

const ERROR_CLASSES = {
  MirrormError,
  EntityError,
  QueryError,
  ValidationError,
  DecodeError,
  NotFoundError,
  StaleVersionError,
  ConstraintError,
  UniqueViolationError,
  ForeignKeyViolationError,
  NotNullViolationError,
  CheckViolationError,
  TransactionError,
  BusyError,
  ConnectionError,
  MigrationError,
};

for (const [name, errorClass] of Object.entries(ERROR_CLASSES)) {
  Object.defineProperty(errorClass.prototype, ERROR_CLASS, { value: name });
}
Object.defineProperty(MirrormError, Symbol.hasInstance, { value: isInstanceInAnyCopy });

function isInstanceInAnyCopy(this: typeof MirrormError, value: unknown): boolean {
  const mark = markOf(this.prototype);
  for (let prototype = prototypeOf(value); prototype; prototype = prototypeOf(prototype)) {
    // A subclass that a program made has no mark, so it accepts only its own instances.
    if (prototype === this.prototype || (mark !== undefined && markOf(prototype) === mark)) {
      return true;
    }
  }
  return false;
}

function prototypeOf(value: unknown): object | null {
  return typeof value === 'object' && value !== null ? Object.getPrototypeOf(value) : null;
}

function markOf(prototype: object): string | undefined {
  return Object.getOwnPropertyDescriptor(prototype, ERROR_CLASS)?.value;
}

function listed(lines: readonly string[], noun: string): string {
  return lines.length === 1 ? lines[0]! : `${lines.length} ${noun}:${lines.map((line) => `\n  - ${line}`).join('')}`;
}
