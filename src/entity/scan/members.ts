import { lineage, type Member, readDeclarations } from '../decorators/declarations.js';
import type { Class } from '../markers.js';
import { HOOK_EVENTS, type HookEvent } from '../metadata.js';
import { className } from '../naming.js';
import { reportTo } from './option-kinds.js';

const PROPERTY_KINDS = ['column', 'embedded', 'manyToOne', 'oneToOne', 'oneToMany', 'manyToMany'];

export type OwnedMember = Member & { declaredBy: Class };

/** What a class and its bases declare on their members. */
export interface Members {
  /** Columns, embedded objects and relations. One that a subclass declares again keeps its place in the order. */
  properties: Map<string, OwnedMember>;
  /** Method names, those of base classes first. */
  hooks: Partial<Record<HookEvent, readonly string[]>>;
}

export function collectMembers(target: Class, problems: string[]): Members {
  const members: Members = { properties: new Map(), hooks: {} };
  for (const declaredBy of lineage(target)) {
    for (const declared of readDeclarations(declaredBy).members) {
      const member = { ...declared, declaredBy };
      const problem = memberProblem(target, member, members);
      if (problem) {
        reportTo(problems, `${className(declaredBy)}.${String(member.key)}`)(problem);
      } else {
        addMember(member, members);
      }
    }
  }
  return members;
}

function addMember(member: OwnedMember, { properties, hooks }: Members): void {
  const key = member.key as string;
  if (member.declaration.kind !== 'hook') {
    properties.set(key, member);
    return;
  }
  const { event } = member.declaration;
  const methods = hooks[event] ?? [];
  if (!methods.includes(key)) {
    hooks[event] = Object.freeze([...methods, key]);
  }
}

function memberProblem(target: Class, member: OwnedMember, { properties }: Members): string | undefined {
  const { key, declaration, obstacle, declaredBy } = member;
  if (obstacle || typeof key === 'symbol') {
    return `a ${obstacle ?? 'symbol'} member cannot be mapped. Make it an ordinary instance member`;
  }
  if (declaration.kind === 'hook') {
    const isSound = HOOK_EVENTS.includes(declaration.event) && typeof target.prototype[key] === 'function';
    return isSound ? undefined : 'a hook must be a method, for an event such as beforeInsert';
  }
  if (!PROPERTY_KINDS.includes(declaration.kind)) {
    return `"${declaration.kind}" is not a kind of relation`;
  }
  if (key.includes('.') || key in Object.prototype) {
    return 'this cannot be the name of a property. Rename it';
  }
  if (properties.get(key)?.declaredBy === declaredBy) {
    return 'it is declared twice. Keep one declaration';
  }
  if (declaration.kind !== 'column' && !isArrowFunction(declaration.target)) {
    return 'give the other class as an arrow function: () => TheClass';
  }
  return undefined;
}

function isArrowFunction(value: unknown): boolean {
  return typeof value === 'function' && !value.prototype;
}
