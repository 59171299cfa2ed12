import { EntityError } from '../errors.js';
import { scanOnce } from './describe.js';
import type { Class } from './markers.js';
import type { EntityMeta, RelationMeta } from './metadata.js';
import { type Join, resolveJoins } from './resolve-joins.js';

/** The lower of the two engines' limits. */
const MAX_COLUMNS = 1600;

/** The entities of one database, checked against each other. */
export interface Schema {
  /** The listed entities, then those of implicit link tables. */
  readonly entities: readonly EntityMeta[];
  /** Every relation of those entities. One with `relation.keys` is a foreign key. */
  readonly joins: ReadonlyMap<RelationMeta, Join>;
}

/** Throws one `EntityError` with every problem, those that `check` finds in each entity included. */
export function resolveSchema(classes: readonly Class[], check: (entity: EntityMeta) => Iterable<string>): Schema {
  if (!Array.isArray(classes)) {
    throw new EntityError(['connect needs its classes as a list: { entities: [User] }.']);
  }
  const problems: string[] = [];
  const entities = new Map<Class, EntityMeta>();
  for (const [position, target] of classes.entries()) {
    if (typeof target !== 'function' || !target.prototype) {
      problems.push(`entities[${position}] is not a class. Check its import.`);
      continue;
    }
    const { meta, problems: found } = scanOnce(target);
    problems.push(...found);
    if (meta.table === undefined) {
      problems.push(`${meta.name} is not an entity. Add @Entity(), or call defineEntity.`);
    } else {
      entities.set(target, meta as EntityMeta);
    }
    if (meta.table !== undefined && found.length === 0) {
      problems.push(...check(meta as EntityMeta));
    }
  }
  const joins = resolveJoins(entities, problems);
  const all = [...entities.values()];
  problems.push(...all.flatMap((entity) => [...tableProblems(entity)]), ...sharedNames(all));
  if (problems.length > 0) {
    throw new EntityError([...new Set(problems)]);
  }
  return { entities: all, joins };
}

function* tableProblems({ name, table, columns, primaryKey }: EntityMeta): Generator<string> {
  if (primaryKey.length === 0) {
    yield `${name} has no primary key. Mark a field with @PrimaryKey.`;
  }
  if (/^(mirrorm|sqlite)_/i.test(table)) {
    yield `${name}: table names that start with mirrorm_ or sqlite_ are reserved.`;
  }
  if (columns.length > MAX_COLUMNS) {
    yield `${name} has more than ${MAX_COLUMNS} columns. Split it.`;
  }
  const label = (column: { property: string }): string => `${name}.${column.property}`;
  yield* clashes(
    'the column',
    columns.map((column) => [column.name, label(column)]),
  );
  yield* clashes(
    'the role',
    columns.flatMap((column) => (column.role ? [[column.role, label(column)]] : [])),
  );
}

/** Tables and indexes share one namespace on both engines. */
function sharedNames(entities: readonly EntityMeta[]): Generator<string> {
  const claims = entities.flatMap(({ name, table, indexes }): [string, string][] => [
    [table, name],
    ...indexes.flatMap((index): [string, string][] => (index.name ? [[index.name, `an index of ${name}`]] : [])),
  ]);
  return clashes('the table or index name', claims);
}

/** SQLite takes names that differ only in letter case for the same. */
function* clashes(what: string, claims: readonly [name: string, claimant: string][]): Generator<string> {
  const seen = new Map<string, string>();
  for (const [name, claimant] of claims) {
    const folded = String(name).toLowerCase();
    const first = seen.get(folded);
    if (first) {
      yield `${first} and ${claimant} both have ${what} "${name}". Change one of them.`;
    } else {
      seen.set(folded, claimant);
    }
  }
}
