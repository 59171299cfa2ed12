import { scanOnce } from '../entity/describe.js';
import type { Class } from '../entity/markers.js';
import type { FieldMeta } from '../entity/metadata.js';
import { isRecord } from '../mapping/bad-value.js';
import { type Fields, instantiate, setOwn } from '../mapping/instantiate.js';
import { fromJsonForm, toJsonForm } from '../mapping/json-form.js';
import { Issues } from './issues.js';

/**
 * A deep copy that shares nothing with the original. Classes, loaded relations and cycles are kept.
 *
 * @example
 * const draft = clone(post);
 */
export function clone<T>(instance: T): T {
  if (typeof instance !== 'object' || instance === null) {
    return instance;
  }
  const copies = new Map<unknown, unknown>();
  // A work list and not recursion, so that a long chain of relations cannot overflow the stack.
  const pending: [source: Fields, copy: Fields, fields: readonly FieldMeta[]][] = [];

  function copyOf(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) {
      return value;
    }
    if (!copies.has(value)) {
      copies.set(value, begin(value));
    }
    return copies.get(value);
  }

  function begin(value: object): unknown {
    if (value instanceof Uint8Array) {
      return Uint8Array.prototype.slice.call(value);
    }
    if (value instanceof URL) {
      return new URL(value);
    }
    if (value instanceof Date) {
      return new Date(value);
    }
    if (value instanceof Map) {
      return new Map([...value].map(([key, item]) => [key, copyOf(item)]));
    }
    if (value instanceof Set) {
      return new Set([...value].map(copyOf));
    }
    // Promises, sockets and the like have no copy.
    if (!Array.isArray(value) && !isRecord(value)) {
      return value;
    }
    const prototype = Object.getPrototypeOf(value);
    const owner: Class | undefined = prototype?.constructor;
    const meta = typeof owner === 'function' ? scanOnce(owner).meta : undefined;
    const copy = Array.isArray(value) ? [] : meta?.fields.length ? instantiate(meta) : Object.create(prototype);
    pending.push([value as Fields, copy, meta?.fields ?? []]);
    return copy;
  }

  const result = copyOf(instance);
  for (const [source, copy, fields] of pending) {
    for (const key of Object.keys(source)) {
      setOwn(copy, key, undefined);
    }
    for (const key of new Set([...Object.keys(source), ...fields.map((field) => field.key)])) {
      const value = source[key];
      const coded = fields.find((field) => field.key === key && 'codec' in field && field.codec);
      // Only its codec knows how to rebuild a value that may have private state.
      const rebuilt = coded && new Issues().attempt(key, () => fromJsonForm(coded, toJsonForm(coded, value)));
      if (value !== undefined) {
        copy[key] = rebuilt ?? copyOf(value);
      }
    }
  }
  return result as T;
}
