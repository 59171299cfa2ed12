import { type ColumnDefinition, defineEntity } from './decorators/define-entity.js';
import type { Class } from './markers.js';
import type { EntityMeta, RelationMeta } from './metadata.js';
import { fitName, snakeCase } from './naming.js';

/**
 * The entity behind a many-to-many relation without `through`. Its relations are `from` and `to`. Its names derive
 * from those of both sides, so it follows their renames.
 */
export function linkEntity(owner: EntityMeta, relation: RelationMeta, target: EntityMeta): Class {
  const property = snakeCase(relation.property);
  const columns: Record<string, ColumnDefinition> = {};
  const side = (label: string, entity: EntityMeta, stems: readonly string[]) => {
    const key = entity.primaryKey.map((column, position) => {
      const { type, length, precision, scale, format, codec } = column;
      const own = [column.name, ...column.renamedFrom];
      const [name, ...renamedFrom] = stems.flatMap((stem) => own.map((part) => fitName(`${stem}_${part}`)));
      const storage = { type, length, precision, scale, format, codec };
      columns[label + position] = { ...storage, primary: true, name: name!, renamedFrom };
      return label + position;
    });
    return { kind: 'manyToOne', target: () => entity.class, key, onDelete: 'cascade' } as const;
  };
  const ownerNames = [owner.table, ...owner.renamedFrom];
  const selfName = property === owner.table ? `other_${property}` : property;
  const relations = {
    from: side('from', owner, ownerNames),
    to: side('to', target, owner === target ? [selfName] : [target.table, ...target.renamedFrom]),
  };
  const { table, renamedFrom = [] } = relation.options;
  const [name, ...formerly] = table ? [table] : ownerNames.map((stem) => fitName(`${stem}_${property}`));
  const link = Object.defineProperty(class {}, 'name', { value: `${owner.name}.${relation.property}` });
  return defineEntity(link, { table: name!, renamedFrom: formerly.concat(renamedFrom), columns, relations });
}
