import { EntityError } from '../errors.js';
import { isClass, scanOnce } from './describe.js';
import type { Class } from './markers.js';
import { type ClassMeta, type EntityMeta, isEntity, type RelationMeta } from './metadata.js';
import { looksMinified, qualifiedName } from './naming.js';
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

/** Finds further problems in an entity whose scan found none. */
type EntityCheck = (entity: EntityMeta) => Iterable<string>;

/** A name, and the thing that wants it. */
type Claim = [name: string, claimant: string];

/** Throws one `EntityError` with every problem, those that `check` finds in each entity included. */
export function resolveSchema(classes: readonly Class[], check: EntityCheck): Schema {
  if (!Array.isArray(classes)) {
    throw new EntityError(['connect needs its classes as a list: { entities: [User] }.']);
  }
  const problems: string[] = [];
  const entitiesByClass = scanEntities(classes, check, problems);
  const joins = resolveJoins(entitiesByClass, problems);
  const entities = [...entitiesByClass.values()];
  for (const entity of entities) {
    problems.push(...tableProblems(entity));
  }
  problems.push(...clashes('the table or index name', entities.flatMap(tableAndIndexNames)));
  if (problems.length > 0) {
    throw new EntityError([...new Set(problems)]);
  }
  return { entities, joins };
}

/** This is no problem of the scan, since a form in a minified bundle validates with the class and needs no table. */
export function minifiedNameProblems({ name, hasDerivedTable }: ClassMeta): string[] {
  return hasDerivedTable && looksMinified(name)
    ? [`${name}: this class name looks minified, so it cannot name a table. Write @Entity('its_table').`]
    : [];
}

function scanEntities(classes: readonly unknown[], check: EntityCheck, problems: string[]): Map<Class, EntityMeta> {
  const entities = new Map<Class, EntityMeta>();
  for (const [position, target] of classes.entries()) {
    if (!isClass(target)) {
      problems.push(`entities[${position}] is not a class. Check its import.`);
      continue;
    }
    const { meta, problems: scanProblems } = scanOnce(target);
    problems.push(...minifiedNameProblems(meta), ...scanProblems);
    if (!isEntity(meta)) {
      problems.push(`${meta.name} is not an entity. Add @Entity(), or call defineEntity.`);
      continue;
    }
    entities.set(target, meta);
    if (scanProblems.length === 0) {
      problems.push(...check(meta));
    }
  }
  return entities;
}

function* tableProblems({ name, table, columns, primaryKey, readOnly }: EntityMeta): Generator<string> {
  if (primaryKey.length === 0 && !readOnly) {
    yield `${name} has no primary key. Mark a field with @PrimaryKey, or let the class extend ReadOnlyEntity.`;
  }
  if (columns.length === 0 && readOnly) {
    yield `${name} has no columns. Mark a field with @Column.`;
  }
  if (/^(mirrorm|sqlite)_/i.test(table)) {
    yield `${name}: table names that start with mirrorm_ or sqlite_ are reserved.`;
  }
  if (columns.length > MAX_COLUMNS) {
    yield `${name} has more than ${MAX_COLUMNS} columns. Split it.`;
  }
  const names = columns.map((column): Claim => [column.name, `${name}.${column.property}`]);
  const roles = columns.flatMap(({ role, property }): Claim[] => (role ? [[role, `${name}.${property}`]] : []));
  yield* clashes('the column', names);
  yield* clashes('the role', roles);
}

/** Tables and indexes share one namespace on both engines. */
function tableAndIndexNames({ name, table, schema, indexes }: EntityMeta): Claim[] {
  const named = indexes.filter((index) => index.name !== undefined);
  return [[table, name], ...named.map((index): Claim => [qualifiedName(schema, index.name!), `an index of ${name}`])];
}

/** Names that differ only in letter case clash too, because SQLite treats them as one. */
function* clashes(what: string, claims: readonly Claim[]): Generator<string> {
  const seen = new Map<string, string>();
  for (const [name, claimant] of claims) {
    const folded = name.toLowerCase();
    const first = seen.get(folded);
    if (first) {
      yield `${first} and ${claimant} both have ${what} "${name}". Change one of them.`;
    } else {
      seen.set(folded, claimant);
    }
  }
}
