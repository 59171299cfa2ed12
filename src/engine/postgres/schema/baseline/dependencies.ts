import type { Connection } from '../../../connection.js';

/** An object's catalog and its number there: `pg_class:16402`. */
export type ObjectId = string;

/** SQL for an `ObjectId`. */
export const idSql = (catalog: string, oid: string): string => `(${catalog}::regclass::text || ':' || ${oid})`;

/** SQL for the rows `(id, classid, objid)` of the `ObjectId`s in `$1`. */
export const GIVEN_OBJECTS = `(select id, split_part(id, ':', 1)::regclass::oid as classid, split_part(id, ':', 2)::oid as objid
  from unnest($1::text[]) id) given`;

/** Objects with lower numbers come with every database. */
export const FIRST_USER_OID = 16_384;

/** mirrorm makes its bookkeeping by itself, and the server the tables for long values. */
const UNWRITTEN = `select oid from pg_class
  where (relkind = 'r' and starts_with(relname, 'mirrorm_')) or relnamespace = 'pg_toast'::regnamespace`;

/** A serial column's sequence is recorded as needing its table, but has to be made before it. */
const DEPENDENCIES = `select distinct ${idSql('classid', 'objid')}, ${idSql('refclassid', 'refobjid')},
    case when deptype = 'a' and classid = 'pg_class'::regclass and objid in (select seqrelid from pg_sequence)
      then 'serial' else deptype::text end
  from pg_depend where objid >= ${FIRST_USER_OID} and (classid, objid) <> (refclassid, refobjid)
    and (refobjid >= ${FIRST_USER_OID} or refclassid = 'pg_namespace'::regclass)
    and not (classid = 'pg_class'::regclass and objid in (${UNWRITTEN}))`;

/** The kinds are those of `pg_depend.deptype`: `n` is a plain need, `i` an inner part, `e` a member of an extension. */
interface Link {
  other: ObjectId;
  kind: string;
}

export function catalogOf(id: ObjectId): string {
  return id.slice(0, id.indexOf(':'));
}

export function oidOf(id: ObjectId): number {
  return Number(id.slice(id.indexOf(':') + 1));
}

/** What the server has on record about which object needs which. It knows objects of every kind. */
export class Dependencies {
  readonly #needs = new Map<ObjectId, Link[]>();
  readonly #users = new Map<ObjectId, Link[]>();

  static async read(connection: Connection): Promise<Dependencies> {
    const dependencies = new Dependencies();
    for (const [user, needed, kind] of (await connection.raw(DEPENDENCIES)).rows as [string, string, string][]) {
      addLink(dependencies.#needs, user, { other: needed, kind });
      addLink(dependencies.#users, needed, { other: user, kind });
    }
    return dependencies;
  }

  /** The schemas, what they hold, and what is attached to that, such as indexes and triggers. */
  contentsOf(schemas: readonly ObjectId[]): Set<ObjectId> {
    return reach(schemas, (id) =>
      this.#linksTo(id)
        .filter(({ kind }) => kind !== 'n' || catalogOf(id) === 'pg_namespace')
        .map(({ other }) => other)
        .filter((other) => !this.#isInExtension(other)),
    );
  }

  /** The objects and all that they need. A table that is needed comes with its defaults and constraints. */
  withNeeds(objects: Iterable<ObjectId>): Set<ObjectId> {
    const comesAlong = ({ other, kind }: Link): boolean =>
      kind === 'i' || (kind === 'a' && ['pg_attrdef', 'pg_constraint'].includes(catalogOf(other)));
    return reach(objects, (id) => [
      ...this.needsOf(id),
      ...this.#linksTo(id)
        .filter(comesAlong)
        .map(({ other }) => other),
    ]);
  }

  /** What must be made first. An extension stands for its members. */
  needsOf(id: ObjectId): ObjectId[] {
    return (this.#needs.get(id) ?? [])
      .filter(({ kind }) => kind !== 'serial')
      .map(({ other }) => (this.#isInExtension(other) ? this.wholeOf(other) : other));
  }

  /** The whole objects that need this one, other than the members of extensions. */
  usersOf(id: ObjectId): ObjectId[] {
    return this.#linksTo(id)
      .filter(({ other }) => !this.#isInExtension(other))
      .map(({ other }) => this.wholeOf(other));
  }

  /** The object whose statement makes this one too, as a table's makes its row type; or else the object itself. */
  wholeOf(id: ObjectId): ObjectId {
    const whole = this.#needs.get(id)?.find(({ kind }) => kind === 'i' || kind === 'e');
    return whole ? this.wholeOf(whole.other) : id;
  }

  #isInExtension(id: ObjectId): boolean {
    const whole = this.wholeOf(id);
    return whole !== id && catalogOf(whole) === 'pg_extension';
  }

  #linksTo(id: ObjectId): Link[] {
    return this.#users.get(id) ?? [];
  }
}

function addLink(links: Map<ObjectId, Link[]>, id: ObjectId, link: Link): void {
  const list = links.get(id) ?? [];
  list.push(link);
  links.set(id, list);
}

function reach(start: Iterable<ObjectId>, next: (id: ObjectId) => ObjectId[]): Set<ObjectId> {
  const found = new Set(start);
  // The loop also visits what it adds.
  for (const id of found) {
    for (const other of next(id)) {
      found.add(other);
    }
  }
  return found;
}
