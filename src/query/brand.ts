import type { Class } from '../entity/markers.js';

/**
 * Makes `instanceof` hold for the instances of this class from any copy of the package, since a bundler may make
 * several. The mark is a symbol on the prototype, so no parsed JSON or query string can carry it.
 */
export function brand(target: Class, name: string): void {
  const mark = Symbol.for(`mirrorm.${name}`);
  const isMarked = (value: unknown): boolean => typeof value === 'object' && value !== null && mark in value;
  Object.defineProperty(target.prototype, mark, { value: true });
  Object.defineProperty(target, Symbol.hasInstance, { value: isMarked });
}
