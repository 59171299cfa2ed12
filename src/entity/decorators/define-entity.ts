import { EntityError } from '../../errors.js';
import type { Class } from '../markers.js';
import type { ColumnRole, HookEvent } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexEntry,
  IndexOptions,
  ManagedOptions,
  ManyToManyOptions,
  PrimaryKeyOptions,
  ToOneOptions,
} from '../options.js';
import { isObject } from '../scan/option-kinds.js';
import { declarationsOn, declareMember, guardInheritedJson, type MemberDeclaration } from './declarations.js';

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
  indexes?: readonly ({ properties: readonly IndexEntry[] } & IndexOptions)[];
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
  checkOutline(target, definition);
  const { table, columns, relations = {}, indexes = [], hooks = {}, ...options } = definition;
  const declarations = declarationsOn(target);
  // A class may be an entity by its decorator, and get further columns here.
  if (table !== false || !declarations.entity) {
    declarations.entity = { table, options };
  }
  for (const [key, column] of Object.entries(columns)) {
    declareMember(target, { key, declaration: fieldDeclaration(column) });
  }
  for (const [key, relation] of Object.entries(relations)) {
    declareMember(target, { key, declaration: relationDeclaration(relation) });
  }
  for (const { properties, ...indexOptions } of indexes) {
    declarations.indexes.push({ properties: [properties].flat(), options: indexOptions });
  }
  for (const [event, methods] of Object.entries(hooks)) {
    for (const key of [methods ?? []].flat()) {
      declareMember(target, { key, declaration: { kind: 'hook', event: event as HookEvent } });
    }
  }
  guardInheritedJson(target);
  return target;
}

/** Refuses what cannot even be taken apart. The scan of the class judges the parts. */
function checkOutline(target: unknown, definition: EntityDefinition): void {
  if (typeof target !== 'function' || !isObject(definition?.columns)) {
    throw new EntityError(['defineEntity takes a class and its columns: defineEntity(User, { columns: { … } }).']);
  }
  const { relations = {}, indexes = [], hooks = {} } = definition;
  const problems: string[] = [];
  if (!isObject(relations) || !Object.values(relations).every(isObject)) {
    problems.push(`${target.name}: relations must hold an object for each property, with its kind and target.`);
  }
  if (!Array.isArray(indexes) || !indexes.every(isObject)) {
    problems.push(`${target.name}: indexes must be a list, such as [{ properties: ['name'] }].`);
  }
  if (!isObject(hooks)) {
    problems.push(`${target.name}: hooks must name methods by event, such as { beforeInsert: 'prepare' }.`);
  }
  if (problems.length > 0) {
    throw new EntityError(problems);
  }
}

function fieldDeclaration(definition: ColumnDefinition): MemberDeclaration {
  if (typeof definition !== 'object' || definition === null) {
    return { kind: 'column', type: definition, options: {} };
  }
  if ('embedded' in definition) {
    const { embedded, ...options } = definition;
    return { kind: 'embedded', target: embedded, options };
  }
  const { type, primary, role, ...options } = definition as { type?: ColumnType; primary?: boolean; role?: ColumnRole };
  return { kind: 'column', type, options, primary, role };
}

function relationDeclaration(definition: RelationDefinition): MemberDeclaration {
  const { kind, target, key, ...options } = definition as RelationDefinition & { key?: string; inverse?: string };
  return { kind, target, via: key ?? options.inverse, options };
}
