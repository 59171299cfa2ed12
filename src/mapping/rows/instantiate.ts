import type { ClassMeta } from '../../entity/metadata.js';
import type { Use } from './generate-code.js';

/** An instance, seen as its fields. */
export type Fields = Record<string, unknown>;

type Maker = Pick<ClassMeta, 'class' | 'construct'>;

export function instantiate({ class: target, construct }: Maker): Fields {
  return construct ? new (target as new () => Fields)() : Object.create(target.prototype);
}

/** `instantiate` as an expression in generated code. */
export function instantiateSource({ class: target, construct }: Maker, use: Use): string {
  return construct ? `new ${use(target)}()` : `Object.create(${use(target.prototype)})`;
}

/** The value at a path; `undefined` below an embedded object that is missing or null. */
export function valueAt(holder: Fields, path: readonly string[]): unknown {
  let value: unknown = holder;
  for (const key of path) {
    value = (value as Fields | null | undefined)?.[key];
  }
  return value;
}

/** Sets a property whose name comes from data, so that `__proto__` is a name like any other. */
export function setOwn(holder: object, key: string, value: unknown): void {
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
}

const COMPUTED = Symbol.for('mirrorm.computed');

/** Records which properties a query has computed for an instance, so that `serialize` writes them too. */
export function markComputed(instance: object, names: readonly string[]): void {
  Object.defineProperty(instance, COMPUTED, { value: names, configurable: true });
}

export function computedNames(instance: object): readonly string[] {
  return Reflect.get(instance, COMPUTED) ?? [];
}
