import type { Schema } from '../entity/schema.js';
import {
  CheckViolationError,
  type ConstraintError,
  ForeignKeyViolationError,
  NotNullViolationError,
  UniqueViolationError,
} from '../errors.js';

const KINDS = {
  unique: [UniqueViolationError, 'another row already holds this value. Use another value, or upsert'],
  foreignKey: [
    ForeignKeyViolationError,
    'a key points at a row that does not exist, or other rows still point at this one. Write the rows in order',
  ],
  notNull: [NotNullViolationError, 'the column is NOT NULL and got no value. Supply one'],
  check: [CheckViolationError, 'the row fails a CHECK constraint. Correct its values'],
} as const;

export type ViolationKind = keyof typeof KINDS;

/** What a driver's error tells, in the database's names. */
export interface ViolationSite {
  table?: string | undefined;
  columns?: readonly string[] | undefined;
  constraint?: string | undefined;
}

/** Turns what a driver tells of a broken constraint into an error in the entities' names. */
export class Violations {
  #schema: Schema;

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  /** Takes the entities that the database is used with from now on. */
  learn(schema: Schema): void {
    this.#schema = schema;
  }

  toError(kind: ViolationKind, site: ViolationSite, cause: unknown): ConstraintError {
    const { table, columns = [], constraint } = site;
    const same = (a: string, b: string | undefined): boolean => a.toLowerCase() === b?.toLowerCase();
    const entity = this.#schema.entities.find((candidate) => same(candidate.table, table));
    const properties = columns.map(
      (name) => entity?.columns.find((column) => same(column.name, name))?.property ?? name,
    );
    const owner = entity?.name ?? table;
    const subject = properties.map((property) => `${owner}.${property}`).join(', ') || owner;
    const label = [subject, constraint && `(constraint ${constraint})`].filter(Boolean).join(' ');
    const [ErrorClass, reason] = KINDS[kind];
    const message = `${label ? `cannot write ${label}` : 'cannot write'}: ${reason}.`;
    return new ErrorClass(message, { entity: entity?.name, properties, constraint }, { cause });
  }
}
