import { type Class, defineEntity, type EntityDefinition } from 'mirrorm';

// biome-ignore lint/suspicious/noExplicitAny: these entities are made at run time, so the compiler knows no fields
export type Loose = Class<any>;

/** A new class for a table, with an auto-increment `id` unless a column is a key. One call stands for one release. */
export function entity(
  table: string,
  columns: EntityDefinition['columns'],
  more: Partial<EntityDefinition> = {},
): Loose {
  const hasKey = Object.values(columns).some((column) => typeof column === 'object' && 'primary' in column);
  const target = Object.defineProperty(class {}, 'name', {
    value: table.replace(/^./, (first) => first.toUpperCase()),
  });
  return defineEntity(target, {
    table,
    columns: hasKey ? columns : { id: { type: 'integer', primary: true }, ...columns },
    ...more,
  });
}
