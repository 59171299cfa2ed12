import { type ColumnDefinition, defineEntity, type RelationDefinition } from './decorators/define-entity.js';
import type { Class } from './markers.js';
import type { EntityMeta, RelationMeta } from './metadata.js';
import { fitName, snakeCase } from './naming.js';

/** One of the two foreign keys of a link table. */
interface LinkSide {
  columns: Record<string, ColumnDefinition>;
  relation: RelationDefinition;
}

/**
 * The entity behind a many-to-many relation without `through`. Its relations are `from` and `to`. Its names derive
 * from those of both sides, so it follows their renames.
 */
export function linkEntity(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Class {
  const property = snakeCase(relation.property);
  // Where a table is linked to itself, or to its namesake in another schema, its name cannot tell the two sides apart.
  const selfName = property === owner.bareTable ? `other_${property}` : property;
  const from = linkSide('from', owner, tableNames(owner));
  const to = linkSide('to', target, owner.bareTable === target.bareTable ? [selfName] : tableNames(target));

  const { table, renamedFrom = [] } = relation.options;
  const derivedNames = tableNames(owner).map((name) => fitName(`${name}_${property}`));
  const [name, ...formerNames] = table ? [table] : derivedNames;
  const link = Object.defineProperty(class {}, 'name', { value: `${owner.name}.${relation.property}` });
  return defineEntity(link, {
    table: name!,
    schema: owner.schema,
    renamedFrom: formerNames.concat(renamedFrom),
    columns: { ...from.columns, ...to.columns },
    relations: { from: from.relation, to: to.relation },
  });
}

/** Columns like the entity's key. Their names start with the first prefix, and formerly started with the others. */
function linkSide(side: 'from' | 'to', entity: EntityMeta, prefixes: readonly string[]): LinkSide {
  const columns: Record<string, ColumnDefinition> = {};
  for (const [position, column] of entity.primaryKey.entries()) {
    const { type, length, precision, scale, format, codec } = column;
    const valueOptions = { type, length, precision, scale, format, codec, native: column.native };
    const keyNames = [column.name, ...column.renamedFrom];
    const [name, ...renamedFrom] = prefixes.flatMap((prefix) => keyNames.map((key) => fitName(`${prefix}_${key}`)));
    columns[side + position] = { ...valueOptions, primary: true, name, renamedFrom };
  }
  const key = Object.keys(columns);
  return { columns, relation: { kind: 'manyToOne', target: () => entity.class, key, onDelete: 'cascade' } };
}

/** The table's name, followed by its former ones, all without the schema. */
function tableNames({ table, bareTable, renamedFrom }: EntityMeta): string[] {
  const schemaLength = table.length - bareTable.length;
  return [table, ...renamedFrom].map((name) => name.slice(schemaLength));
}
