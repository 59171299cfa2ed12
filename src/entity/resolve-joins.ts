import { scanOnce } from './describe.js';
import { linkEntity } from './link-entity.js';
import type { Class } from './markers.js';
import type { ColumnMeta, EntityMeta, RelationMeta } from './metadata.js';

const KEY_OPTIONS = ['onDelete', 'references', 'index', 'constraint'];
const MANY_TO_MANY_OPTIONS = ['table', 'renamedFrom', 'inverse', 'through', 'from', 'to'];
const ON_DELETE = ['no action', 'restrict', 'cascade', 'set null'];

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

class Unresolved extends Error {}

/** Resolves every relation, and adds the entities of implicit link tables to `entities`. */
export function resolveJoins(entities: Map<Class, EntityMeta>, problems: string[]): Map<RelationMeta, Join> {
  const joins = new Map<RelationMeta, Join>();

  function listed(target: Class): EntityMeta {
    const entity = entities.get(target);
    if (!entity) {
      throw new Unresolved(`${target?.name} is not among the entities. Add it to connect's entities`);
    }
    return entity;
  }

  function resolve(owner: EntityMeta, relation: RelationMeta): Join {
    let join = joins.get(relation);
    if (!join) {
      const known =
        relation.kind === 'manyToMany' ? MANY_TO_MANY_OPTIONS : relation.keys.length > 0 ? KEY_OPTIONS : ['inverse'];
      const unknown = Object.keys(relation.options).find((option) => !known.includes(option));
      if (unknown) {
        throw new Unresolved(`"${unknown}" is not an option of this side of this kind of relation`);
      }
      const target = listed(relation.target());
      if (relation.keys.length > 0) {
        join = foreignKey(owner, relation, target);
      } else if (relation.kind === 'manyToMany' && !relation.inverse) {
        join = linked(owner, relation, target);
      } else {
        join = mirrored(owner, relation, target);
      }
      joins.set(relation, join);
    }
    return join;
  }

  function mirrored(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
    const kind = relation.kind === 'oneToMany' ? 'manyToOne' : relation.kind;
    const inverse = target.relations.find((other) => other.property === relation.inverse);
    if (inverse?.kind !== kind || inverse.inverse !== undefined || inverse.target() !== owner.class) {
      throw new Unresolved(
        `${target.name}.${relation.inverse} is not a ${kind} relation to ${owner.name} that holds the key or the links. ` +
          'Name one that is, or a key column of this class',
      );
    }
    const { from, to, link } = resolve(target, inverse);
    return {
      relation,
      target,
      from: to,
      to: from,
      link: link && { entity: link.entity, from: link.to, to: link.from },
    };
  }

  function linked(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
    const { through, from, to } = relation.options;
    if (!through && owner !== target && isBare(relation, target) && target.relations.some((it) => isBare(it, owner))) {
      throw new Unresolved(
        `${target.name} declares a many-to-many relation back. If they are one relation, give that one ` +
          `{ inverse: '${relation.property}' }; if they are two, give one its own { table }`,
      );
    }
    const entity = through ? listed(through()) : (scanOnce(linkEntity(owner, relation, target)).meta as EntityMeta);
    entities.set(entity.class, entity);
    const side = (end: EntityMeta, name: string | undefined): Join => {
      const [only, ...more] = entity.relations.filter(
        (it) => it.keys.length > 0 && it.target() === end.class && it.property === (name ?? it.property),
      );
      if (only && more.length === 0) {
        return resolve(entity, only);
      }
      throw new Unresolved(
        `${entity.name} needs one @ManyToOne to ${end.name}; among several, choose with { from, to }`,
      );
    };
    const [near, far] = [side(owner, through ? from : 'from'), side(target, through ? to : 'to')];
    if (near === far) {
      throw new Unresolved(`from and to must be two different relations of ${entity.name}`);
    }
    return { relation, target, from: near.to, to: far.to, link: { entity, from: near.from, to: far.from } };
  }

  for (const owner of entities.values()) {
    for (const relation of owner.relations) {
      try {
        resolve(owner, relation);
      } catch (error) {
        if (!(error instanceof Unresolved)) {
          throw error;
        }
        problems.push(`${owner.name}.${relation.property}: ${error.message}.`);
      }
    }
  }
  return joins;
}

function isBare({ kind, inverse, options, target }: RelationMeta, to: EntityMeta): boolean {
  return kind === 'manyToMany' && !inverse && !options.through && !options.table && target() === to.class;
}

function foreignKey(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Join {
  const { references, onDelete = 'no action' } = relation.options;
  const columns = (entity: EntityMeta, properties: readonly string[]): ColumnMeta[] =>
    properties.map((property) => {
      const field = entity.field(property);
      if (field?.kind !== 'column') {
        throw new Unresolved(`${entity.name}.${property} is not a column`);
      }
      return field;
    });
  const from = columns(owner, relation.keys);
  const to = references === undefined ? target.primaryKey : columns(target, [references].flat());
  const types = (key: readonly ColumnMeta[]): string => key.map((column) => column.type).join(', ');
  if (types(from) !== types(to)) {
    throw new Unresolved(
      `its key is (${types(from)}) but that of ${target.name} is (${types(to)}). Make them the same`,
    );
  }
  if (!isUnique(target, to)) {
    throw new Unresolved(`it must reference a unique key of ${target.name}`);
  }
  if (!ON_DELETE.includes(onDelete)) {
    throw new Unresolved(`onDelete must be one of: ${ON_DELETE.join(', ')}`);
  }
  if (onDelete === 'set null' && !from.every((column) => column.nullable)) {
    throw new Unresolved("onDelete: 'set null' needs a nullable key");
  }
  return { relation, target, from, to };
}

/** Whether the entity declares that no two rows agree in exactly these columns. */
export function isUnique(entity: EntityMeta, columns: readonly ColumnMeta[]): boolean {
  const keys = [
    entity.primaryKey,
    ...entity.columns.filter((column) => column.unique).map((column) => [column]),
    ...entity.indexes.filter((index) => index.unique && !index.where).map((index) => index.columns),
    ...entity.relations.filter(({ kind }) => kind === 'oneToOne').map(({ keys }) => keys.map(entity.field)),
  ];
  return keys.some((key) => key.length === columns.length && columns.every((column) => key.includes(column)));
}
