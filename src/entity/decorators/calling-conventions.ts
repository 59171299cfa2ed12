// Compilers call a decorator in one of three ways:
// - legacy (`experimentalDecorators`): with the prototype and the key, or with the class;
// - standard: with the member's value or the class, and a context;
// - as the 2018 draft of the standard had it, which Next.js uses by default: with one descriptor.
import { EntityError } from '../../errors.js';
import type { Class } from '../markers.js';
import {
  declarationsOn,
  declareMember,
  guardJsonOf,
  type Member,
  type MemberDeclaration,
  needsJsonGuard,
} from './declarations.js';
import { emittedType } from './emitted-types.js';

type Decorator = (target: unknown, keyOrContext?: unknown) => unknown;

/** What a decorator of the 2018 draft gets and returns. The compiler calls its `finisher` with the finished class. */
interface DraftDescriptor {
  kind: 'class' | 'field' | 'method';
  key: string | symbol;
  placement: 'own' | 'prototype' | 'static';
  finisher?: (target: Class) => void;
}

/** A decorator for a field or a method. */
export function memberDecorator(declaration: MemberDeclaration): Decorator {
  return (target, keyOrContext) => {
    if (isDraftDescriptor(target)) {
      return declareDraftMember(target, declaration);
    }
    if (isStandardContext(keyOrContext)) {
      declareStandardMember(keyOrContext as ClassFieldDecoratorContext<object>, declaration);
    } else {
      declareLegacyMember(target as object, keyOrContext as string | symbol, declaration);
    }
    return undefined;
  };
}

/** A decorator for a class, which `declare` is called with. */
export function classDecorator(name: string, declare: (target: Class) => void): Decorator {
  return (target, context) => {
    if (isDraftDescriptor(target) && target.kind === 'class') {
      return { ...target, finisher: declare };
    }
    const isOnClass = isStandardContext(context) ? context.kind === 'class' : typeof context !== 'string';
    if (typeof target !== 'function' || !isOnClass) {
      const remedy = name === 'Index' ? ' For one column, write @Column(type, { index: true }).' : '';
      throw new EntityError([`@${name} belongs on a class, not on one of its members.${remedy}`]);
    }
    declare(target as Class);
    return undefined;
  };
}

/** A decorator that is written without its parentheses would otherwise declare nothing, in silence. */
export function refuseExtraArguments(name: string, args: readonly unknown[], most: number): void {
  const [first, second] = args;
  const isCalledByCompiler = typeof first === 'function' || isDraftDescriptor(first) || isStandardContext(second);
  if (isCalledByCompiler || args.slice(most).some((argument) => argument !== undefined)) {
    throw new EntityError([`@${name} got arguments that it does not take. With none, write it as @${name}().`]);
  }
}

function declareLegacyMember(target: object, key: string | symbol, declaration: MemberDeclaration): void {
  const isStatic = typeof target === 'function';
  const owner = (isStatic ? target : target.constructor) as Class;
  const reflected = emittedType(target, key);
  declareMember(owner, { key, declaration, reflected, obstacle: isStatic ? 'static' : undefined });
}

function declareStandardMember(context: ClassFieldDecoratorContext<object>, declaration: MemberDeclaration): void {
  if (!context.metadata) {
    throw new EntityError([
      'this compiler gives decorators no metadata. Add "experimentalDecorators": true to compilerOptions in tsconfig.json.',
    ]);
  }
  const member: Member = { key: context.name, declaration, obstacle: obstacleIn(context) };
  declarationsOn(context.metadata).members.push(member);
  if (needsJsonGuard(member)) {
    // The first instance is the earliest way to reach the prototype of a class that has no decorator of its own.
    context.addInitializer(function () {
      guardJsonOf(Object.getPrototypeOf(this), member);
    });
  }
}

function obstacleIn(context: ClassFieldDecoratorContext<object>): Member['obstacle'] {
  if (context.static) {
    return 'static';
  }
  return context.private ? 'private' : undefined;
}

function declareDraftMember(descriptor: DraftDescriptor, declaration: MemberDeclaration): DraftDescriptor {
  const obstacle = descriptor.placement === 'static' ? 'static' : undefined;
  return { ...descriptor, finisher: (owner) => declareMember(owner, { key: descriptor.key, declaration, obstacle }) };
}

function isDraftDescriptor(value: unknown): value is DraftDescriptor {
  return Object.prototype.toString.call(value) === '[object Descriptor]';
}

function isStandardContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null && 'addInitializer' in value;
}
