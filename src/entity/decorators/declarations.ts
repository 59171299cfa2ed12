import 'reflect-metadata';
import type { Class } from '../markers.js';
import type { ColumnRole, HookEvent, RelationMeta } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexOptions,
  PrimaryKeyOptions,
} from '../options.js';
import { hideFromJson } from './hide-from-json.js';

// Without this symbol, tsc hands standard decorators no `context.metadata`.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

const DECLARATIONS = Symbol.for('mirrorm.declarations');

export interface ColumnDeclaration {
  kind: 'column';
  type: ColumnType | undefined;
  options: ColumnOptions | PrimaryKeyOptions;
  primary?: boolean;
  role?: ColumnRole;
}

export interface EmbeddedDeclaration {
  kind: 'embedded';
  target: () => Class;
  options: EmbeddedOptions;
}

export interface RelationDeclaration {
  kind: RelationMeta['kind'];
  target: () => Class;
  /** Key properties, or the inverse relation. */
  via: string | readonly string[] | undefined;
  options: RelationMeta['options'];
}

export type MemberDeclaration =
  ColumnDeclaration | EmbeddedDeclaration | RelationDeclaration | { kind: 'hook'; event: HookEvent };

export interface Member {
  key: string | symbol;
  declaration: MemberDeclaration;
  /** The compiler's `design:type`, where it emits one. */
  reflected?: unknown;
  /** Why the member cannot be mapped. */
  obstacle?: 'static' | 'private' | undefined;
}

/** What one class says of itself, unchecked, without what it inherits. */
export interface Declarations {
  entity?: { table: string | undefined; options: EntityOptions };
  members: Member[];
  indexes: { properties: readonly string[]; options: IndexOptions }[];
}

export function declarationsOn(holder: object): Declarations {
  if (!Object.hasOwn(holder, DECLARATIONS)) {
    Object.defineProperty(holder, DECLARATIONS, { value: { members: [], indexes: [] } });
  }
  return Reflect.get(holder, DECLARATIONS);
}

/** Standard field decorators never see their class, so their share lives on its `Symbol.metadata` object. */
export function readDeclarations(owner: Class): Declarations {
  const own = <T>(holder: object | undefined, key: symbol): T | undefined =>
    holder && Object.getOwnPropertyDescriptor(holder, key)?.value;
  const onClass = own<Declarations>(owner, DECLARATIONS);
  const onMetadata = own<Declarations>(own(owner, Symbol.metadata), DECLARATIONS);
  return { indexes: [], ...onClass, members: [...(onMetadata?.members ?? []), ...(onClass?.members ?? [])] };
}

/** The class and its bases, the root first. */
export function lineage(target: Class): Class[] {
  const base = Object.getPrototypeOf(target);
  return typeof base === 'function' && base.prototype ? [...lineage(base), target] : [target];
}

/** A subclass may bring its own `toJSON`, which the decorators of its base never saw. */
export function hideInherited(target: Class): void {
  for (const { key, declaration } of lineage(target).flatMap((each) => readDeclarations(each).members)) {
    if (isHidden(declaration)) {
      hideFromJson(target.prototype, key);
    }
  }
}

export function declareMember(owner: Class, member: Member): void {
  declarationsOn(owner).members.push(member);
  if (isHidden(member.declaration)) {
    hideFromJson(owner.prototype, member.key);
  }
}

/** A decorator for a field or a method, in the legacy and in the standard calling convention. */
export function memberDecorator(declaration: MemberDeclaration): (target: unknown, context: unknown) => void {
  return (target, keyOrContext) => {
    if (typeof keyOrContext !== 'object') {
      const key = keyOrContext as string | symbol;
      const isStatic = typeof target === 'function';
      const owner = (isStatic ? target : (target as object).constructor) as Class;
      const reflected = Reflect.getOwnMetadata('design:type', target as object, key);
      declareMember(owner, { key, declaration, reflected, obstacle: isStatic ? 'static' : undefined });
      return;
    }
    const context = keyOrContext as ClassFieldDecoratorContext<object>;
    const obstacle = context.static ? 'static' : context.private ? 'private' : undefined;
    declarationsOn(context.metadata).members.push({ key: context.name, declaration, obstacle });
    if (!isHidden(declaration)) {
      return;
    }
    context.addInitializer(function () {
      hideFromJson(Object.getPrototypeOf(this), context.name);
    });
  };
}

function isHidden(declaration: MemberDeclaration): boolean {
  return declaration.kind === 'column' && declaration.options.hidden === true;
}
