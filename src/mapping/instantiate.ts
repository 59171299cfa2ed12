import type { ClassMeta } from '../entity/metadata.js';

/** An instance, seen as its fields. */
export type Fields = Record<string, unknown>;

export function instantiate({ class: target, construct }: Pick<ClassMeta, 'class' | 'construct'>): Fields {
  return construct ? new (target as new () => Fields)() : Object.create(target.prototype);
}

/** `instantiate` as an expression in generated code. */
export function instantiateSource(
  { class: target, construct }: Pick<ClassMeta, 'class' | 'construct'>,
  use: (value: unknown) => string,
): string {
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
