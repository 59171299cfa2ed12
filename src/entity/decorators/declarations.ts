import { reflectedType } from '../column-types.js';
import type { Class } from '../markers.js';
import type { ColumnRole, HookEvent, RelationMeta } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexEntry,
  IndexOptions,
  PrimaryKeyOptions,
} from '../options.js';
import { guardJson } from './json-method.js';

// Without this symbol, tsc hands standard decorators no `context.metadata`.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** A registered symbol, so that every copy of mirrorm in a process reads what any other one's decorators wrote. */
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

export interface IndexDeclaration {
  properties: readonly IndexEntry[];
  options: IndexOptions;
}

/** What one class says of itself, unchecked, without what it inherits. */
export interface Declarations {
  /** `table` is `undefined` where it is named after the class, and `false` where the class has none. */
  entity?: { table: string | false | undefined; options: EntityOptions };
  members: Member[];
  indexes: IndexDeclaration[];
}

/** The declarations kept on a class or on its `Symbol.metadata` object, to be added to. */
export function declarationsOn(holder: object): Declarations {
  if (!Object.hasOwn(holder, DECLARATIONS)) {
    Object.defineProperty(holder, DECLARATIONS, { value: { members: [], indexes: [] } });
  }
  return Reflect.get(holder, DECLARATIONS);
}

export function readDeclarations(owner: Class): Declarations {
  const onClass = ownValue<Declarations>(owner, DECLARATIONS);
  // Standard field decorators never see their class, so they write to its `Symbol.metadata` object.
  const onMetadata = ownValue<Declarations>(ownValue(owner, Symbol.metadata), DECLARATIONS);
  return { indexes: [], ...onClass, members: [...(onMetadata?.members ?? []), ...(onClass?.members ?? [])] };
}

function ownValue<T>(holder: object | undefined, key: symbol): T | undefined {
  return holder && Object.getOwnPropertyDescriptor(holder, key)?.value;
}

/** The class and its bases, the root first. */
export function lineage(target: Class): Class[] {
  const base = Object.getPrototypeOf(target);
  return typeof base === 'function' && base.prototype ? [...lineage(base), target] : [target];
}

export function declareMember(owner: Class, member: Member): void {
  declarationsOn(owner).members.push(member);
  guardJsonOf(owner.prototype, member);
}

/** A subclass may bring its own `toJSON`, which the decorators of its base never saw. */
export function guardInheritedJson(target: Class): void {
  for (const member of lineage(target).flatMap((each) => readDeclarations(each).members)) {
    guardJsonOf(target.prototype, member);
  }
}

export function guardJsonOf(prototype: object, member: Member): void {
  if (needsJsonGuard(member)) {
    guardJson(prototype, isHidden(member) ? member.key : undefined);
  }
}

/** Whether `JSON.stringify` would show a member that it must not, or throw on its value. */
export function needsJsonGuard(member: Member): boolean {
  const { declaration, reflected } = member;
  if (declaration.kind !== 'column') {
    return false;
  }
  return isHidden(member) || declaration.type === 'bigint' || reflectedType(reflected) === 'bigint';
}

function isHidden({ declaration }: Member): boolean {
  return declaration.kind === 'column' && declaration.options?.hidden === true;
}
