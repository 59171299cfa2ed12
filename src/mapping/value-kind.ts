// What a value is. A realm, such as the one that Jest runs tests in, has its own Date, Object and so on, and
// `instanceof` fails for values from another. These checks hold in all of them.

/** The name that `Object.prototype.toString` gives a value: 'Date', 'Map', or 'Object' for instances of most classes. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || hasTag(value, 'Date');
}

/** A Uint8Array, of which a Buffer is one. */
export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || hasTag(value, 'Uint8Array');
}

export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || hasTag(value, 'Promise');
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || hasTag(value, 'Error');
}

/** An object that holds only properties, an instance of a class included: not an array, a Date, a Map or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) {
    return false;
  }
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
}

/** The key under which the query layer names the class of its operators, such as those that `gt` and `at` make. */
export const OPERATOR_BRAND = Symbol.for('mirrorm.brand');

/** An object literal, or an object without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) {
    return false;
  }
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || isObjectPrototype(prototype);
}

/** Names a value in a message without showing it: 'a string', 'an array', 'a Date', 'null'. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined || (typeof value === 'number' && !Number.isFinite(value))) {
    return `${value}`;
  }
  if (Array.isArray(value)) {
    return 'an array';
  }
  if (typeof value !== 'object') {
    return `a ${typeof value}`;
  }
  const tag = tagOf(value);
  return tag === 'Object' ? 'an object' : `a ${tag}`;
}

function hasTag(value: unknown, tag: string): boolean {
  return typeof value === 'object' && value !== null && tagOf(value) === tag;
}

/** Whether this is the `Object.prototype` of some realm. */
function isObjectPrototype(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null && Object.hasOwn(prototype, 'isPrototypeOf');
}
