import { EntityError } from '../../errors.js';
import type { Class } from '../markers.js';
import type { ColumnRole, HookEvent } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexOptions,
  ManagedOptions,
  ManyToManyOptions,
  PrimaryKeyOptions,
  ToOneOptions,
} from '../options.js';
import { declarationsOn, declareMember, hideInherited, type MemberDeclaration } from './declarations.js';

/** A stored field in `defineEntity`: its type alone, or the options of the matching decorator. */
export type ColumnDefinition =
  | ColumnType
  | ({ type: ColumnType; primary?: false } & ColumnOptions)
  | ({ type: ColumnType; primary: true } & PrimaryKeyOptions)
  | ({ role: ColumnRole } & ManagedOptions)
  | ({ embedded: () => Class } & EmbeddedOptions);

/** A relation in `defineEntity`. */
export type RelationDefinition = { target: () => Class } & (
  | ({ kind: 'manyToOne' | 'oneToOne'; key: string | readonly string[] } & ToOneOptions)
  | { kind: 'oneToMany' | 'oneToOne'; inverse: string }
  | ({ kind: 'manyToMany' } & ManyToManyOptions)
);

/** What the decorators would say about a class. */
export interface EntityDefinition extends EntityOptions {
  /** The table's name, or `false` for a class without a table: a base class, an embedded one, a form. */
  table?: string | false;
  columns: Readonly<Record<string, ColumnDefinition>>;
  relations?: Readonly<Record<string, RelationDefinition>>;
  indexes?: readonly ({ properties: readonly string[] } & IndexOptions)[];
  /** The names of methods. */
  hooks?: Readonly<Partial<Record<HookEvent, string | readonly string[]>>>;
}

/**
 * Declares a class without decorators, for plain JavaScript and Node's type stripping.
 *
 * @example
 * class User {}
 * defineEntity(User, { columns: { id: { type: 'integer', primary: true }, name: 'text' } });
 */
export function defineEntity<C extends Class>(target: C, definition: EntityDefinition): C {
  if (typeof target !== 'function' || typeof definition?.columns !== 'object') {
    throw new EntityError(['defineEntity takes a class and its columns: defineEntity(User, { columns: { … } }).']);
  }
  const { table, columns, relations = {}, indexes = [], hooks = {}, ...options } = definition;
  const declare = (key: string, declaration: MemberDeclaration): void => declareMember(target, { key, declaration });
  const declarations = declarationsOn(target);
  if (table !== false) {
    declarations.entity = { table, options };
  }
  for (const [key, column] of Object.entries(columns)) {
    declare(key, fieldDeclaration(column));
  }
  for (const [key, relation] of Object.entries(relations)) {
    const { kind, target, key: via, ...options } = relation as RelationDefinition & { key?: string; inverse?: string };
    declare(key, { kind, target, via: via ?? options.inverse, options });
  }
  for (const { properties, ...options } of indexes) {
    declarations.indexes.push({ properties, options });
  }
  for (const [event, methods] of Object.entries(hooks)) {
    for (const method of [methods].flat()) {
      declare(method, { kind: 'hook', event: event as HookEvent });
    }
  }
  hideInherited(target);
  return target;
}

function fieldDeclaration(definition: ColumnDefinition): MemberDeclaration {
  if (typeof definition !== 'object') {
    return { kind: 'column', type: definition, options: {} };
  }
  if ('embedded' in definition) {
    const { embedded, ...options } = definition;
    return { kind: 'embedded', target: embedded, options };
  }
  const { type, primary, role, ...options } = definition as { type?: ColumnType; primary?: boolean; role?: ColumnRole };
  return { kind: 'column', type, options, primary, role };
}
