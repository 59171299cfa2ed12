import type { Class } from '../entity/markers.js';
import { OPERATOR_BRAND } from '../mapping/value-kind.js';

/**
 * Makes `instanceof` hold for the instances of this class from any copy of the package, since a bundler may make
 * several. The name is kept under a symbol on the prototype, so no parsed JSON or query string can carry it.
 */
export function brand(target: Class, name: string): void {
  Object.defineProperty(target.prototype, OPERATOR_BRAND, { value: name });
  Object.defineProperty(target, Symbol.hasInstance, { value: (value: unknown) => brandOf(value) === name });
}

/** Whether a value was made by one of the package's functions, such as `gt`, `countOf` or `increment`. */
export function isOperator(value: unknown): boolean {
  return brandOf(value) !== undefined;
}

function brandOf(value: unknown): string | undefined {
  return typeof value === 'object' && value !== null
    ? (value as { [OPERATOR_BRAND]?: string })[OPERATOR_BRAND]
    : undefined;
}
