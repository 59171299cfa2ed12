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
  schema?: string | undefined;
  table?: string | undefined;
  columns?: readonly string[] | undefined;
  constraint?: string | undefined;
}

/** A constraint that the entities do not declare, since a later release added it. */
export interface LaterConstraint extends ViolationSite {
  kind: ViolationKind;
}

/** Turns what a driver tells of a broken constraint into an error in the entities' names. */
export class Violations {
  #schema: Schema;
  #later: { constraints: readonly LaterConstraint[]; remedy: string } = { constraints: [], remedy: '' };

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  /** Takes the entities that the database is used with from now on. */
  learn(schema: Schema): void {
    this.#schema = schema;
  }

  /** Takes the constraints that a later release left behind, whose violations then come with this remedy. */
  blameLaterRelease(constraints: readonly LaterConstraint[], remedy: string): void {
    this.#later = { constraints, remedy };
  }

  toError(kind: ViolationKind, site: ViolationSite, cause: unknown): ConstraintError {
    const { schema, columns = [], constraint } = site;
    const mapping = (name: string | undefined) => this.#schema.entities.find((each) => sameName(each.table, name));
    const entity = mapping(`${schema}.${site.table}`) ?? mapping(site.table);
    const table = entity?.table ?? site.table;
    const properties = columns.map(
      (name) => entity?.columns.find((column) => sameName(column.name, name))?.property ?? name,
    );
    const owner = entity?.name ?? table;
    const subject = properties.map((property) => `${owner}.${property}`).join(', ') || owner;
    const action = ['cannot write', subject, constraint && `(constraint ${constraint})`].filter(Boolean).join(' ');
    const [ErrorClass, reason] = KINDS[kind];
    const message = `${action}: ${reason}.${this.#blame(kind, { ...site, table })}`;
    return new ErrorClass(message, { entity: entity?.name, properties, constraint }, { cause });
  }

  #blame(kind: ViolationKind, site: ViolationSite): string {
    const { constraints, remedy } = this.#later;
    const suspects = constraints.filter((each) => each.kind === kind);
    if (suspects.some((suspect) => isSameSite(suspect, site))) {
      return ` A later release added this constraint. ${remedy}`;
    }
    // SQLite does not tell which foreign key failed.
    const isUnknown = site.constraint === undefined && site.table === undefined;
    return isUnknown && suspects.length > 0 ? ` A later release may have added this constraint. ${remedy}` : '';
  }
}

function sameName(a: string | undefined, b: string | undefined): boolean {
  return a !== undefined && a.toLowerCase() === b?.toLowerCase();
}

function isSameSite(known: ViolationSite, site: ViolationSite): boolean {
  const hasSameColumns = sameName(known.table, site.table) && sameName(known.columns?.join(), site.columns?.join());
  return site.constraint === undefined || known.constraint === undefined
    ? hasSameColumns
    : site.constraint === known.constraint;
}
