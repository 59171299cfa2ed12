import { isClass, scanOnce } from '../entity/describe.js';
import type { ClassMeta, FieldMeta } from '../entity/metadata.js';
import { fieldByKey, fromJsonForm, toJsonForm } from '../mapping/json-form.js';
import { computedNames, type Fields, instantiate, markComputed, setOwn } from '../mapping/rows/instantiate.js';
import { isBytes, isRecord, tagOf } from '../mapping/value-kind.js';
import { GraphCopier, keysOf } from './graph-copier.js';
import { Issues } from './issues.js';
import { refuseOptions } from './property-options.js';

/**
 * A deep copy that shares nothing with the original. Classes, loaded relations and cycles are kept.
 *
 * @example
 * const draft = clone(post);
 */
export function clone<T>(instance: T): T;
export function clone(instance: unknown, options?: unknown): unknown {
  refuseOptions('clone', options);
  // Inserts clone the defaults of their columns, most of which are not objects.
  return typeof instance === 'object' ? new Cloner().copyAll(instance) : instance;
}

class Cloner extends GraphCopier {
  protected beginObject(value: object): unknown {
    if (isBytes(value)) {
      // A Buffer's own `slice` would share its memory.
      return Uint8Array.prototype.slice.call(value);
    }
    if (tagOf(value) === 'URL') {
      return new URL(value as URL);
    }
    // Promises, sockets and the like have no copy.
    if (!isRecord(value)) {
      return value;
    }
    const prototype = Object.getPrototypeOf(value);
    const meta = isClass(prototype?.constructor) ? scanOnce(prototype.constructor).meta : undefined;
    const empty: Fields = meta?.fields.length ? instantiate(meta) : Object.create(prototype);
    return this.fillLater(empty, (copy) => this.#fill(copy, value, meta));
  }

  #fill(copy: Fields, source: Fields, meta: ClassMeta | undefined): void {
    for (const key of keysOf(source, meta)) {
      const value = rebuiltByCodec(fieldByKey(meta, key), source[key]) ?? this.copyOf(source[key]);
      if (Object.hasOwn(source, key)) {
        setOwn(copy, key, value);
      } else if (value !== undefined) {
        copy[key] = value;
      }
    }
    if (computedNames(source).length > 0) {
      markComputed(copy, computedNames(source));
    }
  }
}

/** A codec's value may have private state, which only the codec can rebuild. `undefined` if it has none, or fails. */
function rebuiltByCodec(field: FieldMeta | undefined, value: unknown): unknown {
  if (field?.kind !== 'column' || !field.codec || value === undefined) {
    return undefined;
  }
  return new Issues().attempt(field.key, () => fromJsonForm(field, toJsonForm(field, value)));
}
