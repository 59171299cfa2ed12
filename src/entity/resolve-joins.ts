import { scanOnce } from './describe.js';
import { linkEntity } from './link-entity.js';
import type { Class } from './markers.js';
import type { ColumnMeta, EntityMeta, RelationMeta } from './metadata.js';

/** How a relation gets from its owner's `from` columns to its target's `to` columns. */
export interface Join {
  readonly relation: RelationMeta;
  readonly target: EntityMeta;
  readonly from: readonly ColumnMeta[];
  readonly to: readonly ColumnMeta[];
  /** Many-to-many only: the link entity, and its columns that equal `from` and `to`. */
  readonly link?: {
    readonly entity: EntityMeta;
    readonly from: readonly ColumnMeta[];
    readonly to: readonly ColumnMeta[];
  };
}

/** Ends the work on one relation. Its message becomes one of the problems. */
class BadRelation extends Error {}

/** Resolves every relation, and adds the entities of implicit link tables to `entities`. */
export function resolveJoins(entities: Map<Class, EntityMeta>, problems: string[]): Map<RelationMeta, Join> {
  const resolver = new JoinResolver(entities);
  for (const owner of entities.values()) {
    for (const relation of owner.relations) {
      try {
        resolver.resolve(owner, relation);
      } catch (error) {
        if (!(error instanceof BadRelation)) {
          throw error;
        }
        problems.push(`${owner.name}.${relation.property}: ${error.message}.`);
      }
    }
  }
  return resolver.joins;
}

/** Whether the entity declares that no two rows agree in exactly these columns. */
export function isUnique(entity: EntityMeta, columns: readonly ColumnMeta[]): boolean {
  return uniqueKeys(entity).some(
    (key) => key.length === columns.length && columns.every((column) => key.includes(column)),
  );
}

/** The sets of columns that identify a row, the primary key first. Partial and expression indexes give none. */
export function uniqueKeys(entity: EntityMeta): (readonly ColumnMeta[])[] {
  const uniqueIndexes = entity.indexes.filter(
    ({ unique, where, parts }) => unique && !where && parts.every((part) => part.column),
  );
  const oneToOnes = entity.relations.filter(({ kind, keys }) => kind === 'oneToOne' && keys.length > 0);
  return [
    ...(entity.primaryKey.length > 0 ? [entity.primaryKey] : []),
    ...entity.columns.filter((column) => column.unique).map((column) => [column]),
    ...uniqueIndexes.map((index) => index.columns),
    ...oneToOnes.map(({ keys }) => keys.map((key) => entity.field(key) as ColumnMeta)),
  ];
}

/** Resolves each relation once. One relation may need another first, such as the one that it is the inverse of. */
class JoinResolver {
  readonly joins = new Map<RelationMeta, Join>();
  readonly #entities: Map<Class, EntityMeta>;

  constructor(entities: Map<Class, EntityMeta>) {
    this.#entities = entities;
  }

  resolve(owner: EntityMeta, relation: RelationMeta): Join {
    const join = this.joins.get(relation) ?? this.#joinOf(owner, relation);
    this.joins.set(relation, join);
    return join;
  }

  #joinOf(owner: EntityMeta, relation: RelationMeta): Join {
    const target = this.#entityOf(relation.target());
    if (relation.keys.length > 0) {
      return foreignKeyJoin(owner, relation, target);
    }
    if (relation.kind === 'manyToMany' && !relation.inverse) {
      return this.#linkJoin(owner, relation, target);
    }
    return this.#inverseJoin(owner, relation, target);
  }

  #entityOf(target: Class): EntityMeta {
    const entity = this.#entities.get(target);
    if (!entity) {
      throw new BadRelation(`${target?.name} is not among the entities. Add it to connect's entities`);
    }
    return entity;
  }

  /** The join of the other side's relation, turned around. */
  #inverseJoin(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
    const kind = relation.kind === 'oneToMany' ? 'manyToOne' : relation.kind;
    const inverse = target.relations.find((other) => other.property === relation.inverse);
    if (inverse?.kind !== kind || inverse.inverse !== undefined || inverse.target() !== owner.class) {
      throw new BadRelation(
        `${target.name}.${relation.inverse} is not a ${kind} relation to ${owner.name} that holds the key or the links. ` +
          'Name one that is, or a key column of this class',
      );
    }
    const { from, to, link } = this.resolve(target, inverse);
    const turnedLink = link && { entity: link.entity, from: link.to, to: link.from };
    return { relation, target, from: to, to: from, link: turnedLink };
  }

  #linkJoin(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
    const { through } = relation.options;
    const entity = through ? this.#entityOf(through()) : this.#addImplicitLink(owner, relation, target);
    const { from, to } = through ? relation.options : { from: 'from', to: 'to' };
    const toOwner = this.#linkSide(entity, owner, from);
    const toTarget = this.#linkSide(entity, target, to);
    if (toOwner === toTarget) {
      throw new BadRelation(`from and to must be two different relations of ${entity.name}`);
    }
    return {
      relation,
      target,
      from: toOwner.to,
      to: toTarget.to,
      link: { entity, from: toOwner.from, to: toTarget.from },
    };
  }

  #addImplicitLink(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): EntityMeta {
    requireKey(owner);
    requireKey(target);
    const isDeclaredBack = owner !== target && target.relations.some((other) => leavesLinkUnnamed(other, owner));
    if (isDeclaredBack && leavesLinkUnnamed(relation, target)) {
      throw new BadRelation(
        `${target.name} declares a many-to-many relation back. If they are one relation, give that one ` +
          `{ inverse: '${relation.property}' }; if they are two, give one its own { table }`,
      );
    }
    const entity = scanOnce(linkEntity(owner, relation, target)).meta as EntityMeta;
    this.#entities.set(entity.class, entity);
    return entity;
  }

  /** The join from a link entity to one of the two entities that it links. */
  #linkSide(link: EntityMeta, end: EntityMeta, property: string | undefined): Join {
    const candidates = link.relations
      .filter((relation) => relation.keys.length > 0 && relation.target() === end.class)
      .filter((relation) => property === undefined || relation.property === property);
    if (candidates.length !== 1) {
      throw new BadRelation(
        `${link.name} needs one @ManyToOne to ${end.name}; among several, choose with { from, to }`,
      );
    }
    return this.resolve(link, candidates[0]!);
  }
}

/** Whether a relation is many-to-many with an entity, and says nothing about where its links are kept. */
function leavesLinkUnnamed({ kind, inverse, options, target }: RelationMeta, entity: EntityMeta): boolean {
  return kind === 'manyToMany' && !inverse && !options.through && !options.table && target() === entity.class;
}

function foreignKeyJoin(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
  const { references } = relation.options;
  if (references === undefined) {
    requireKey(target);
  }
  const from = columnsNamed(owner, relation.keys);
  const to = references === undefined ? target.primaryKey : columnsNamed(target, [references].flat());
  if (typesOf(from) !== typesOf(to)) {
    throw new BadRelation(
      `its key is (${typesOf(from)}) but that of ${target.name} is (${typesOf(to)}). Make them the same`,
    );
  }
  if (!isUnique(target, to)) {
    throw new BadRelation(`it must reference a unique key of ${target.name}`);
  }
  for (const action of ['onDelete', 'onUpdate'] as const) {
    if (relation.options[action] === 'set null' && !from.every((column) => column.nullable)) {
      throw new BadRelation(`${action}: 'set null' needs a nullable key`);
    }
  }
  return { relation, target, from, to };
}

/** Any other entity without a key is reported for that alone. */
function requireKey({ name, readOnly, primaryKey }: EntityMeta): void {
  if (readOnly && primaryKey.length === 0) {
    throw new BadRelation(
      `${name} has no primary key to point at. Mark the fields that identify a row with @PrimaryKey`,
    );
  }
}

function columnsNamed(entity: EntityMeta, properties: readonly string[]): ColumnMeta[] {
  return properties.map((property) => {
    const field = entity.field(property);
    if (field?.kind !== 'column') {
      throw new BadRelation(`${entity.name}.${property} is not a column`);
    }
    return field;
  });
}

function typesOf(columns: readonly ColumnMeta[]): string {
  return columns.map((column) => column.type).join(', ');
}
