import type { FieldHolder } from '../entity/metadata.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { isDate, tagOf } from '../mapping/value-kind.js';

/**
 * Copies a graph of objects. An object that is met twice is copied once, so cycles are kept. A container is made at
 * once and filled later, since recursion would overflow the stack on a long chain of relations.
 */
export abstract class GraphCopier {
  readonly #copies = new Map<object, unknown>();
  readonly #fillings: (() => void)[] = [];

  copyAll(root: unknown): unknown {
    const copy = this.copyOf(root);
    // The list grows while it is worked through.
    for (const fill of this.#fillings) {
      fill();
    }
    return copy;
  }

  /** Starts the copy of an object that is not an array, a Date, a Map or a Set. */
  protected abstract beginObject(value: object, declared: FieldHolder | undefined): unknown;

  /** `declared` is what the property that holds the value says about it. */
  protected copyOf(value: unknown, declared?: FieldHolder): unknown {
    if (typeof value !== 'object' || value === null) {
      return value;
    }
    if (!this.#copies.has(value)) {
      this.#copies.set(value, this.#begin(value, declared));
    }
    return this.#copies.get(value);
  }

  /** Gives back the empty copy, and has it filled once the copies that are under way are done. */
  protected fillLater<Copy>(copy: Copy, fill: (copy: Copy) => void): Copy {
    this.#fillings.push(() => fill(copy));
    return copy;
  }

  #begin(value: object, declared: FieldHolder | undefined): unknown {
    if (isDate(value)) {
      return new Date(value);
    }
    if (Array.isArray(value)) {
      return this.fillLater<unknown[]>([], (copy) => {
        for (const item of value) {
          copy.push(this.copyOf(item, declared));
        }
      });
    }
    if (tagOf(value) === 'Map') {
      return this.fillLater(new Map(), (copy) => {
        for (const [key, item] of value as Map<unknown, unknown>) {
          copy.set(key, this.copyOf(item));
        }
      });
    }
    if (tagOf(value) === 'Set') {
      return this.fillLater(new Set(), (copy) => {
        for (const item of value as Set<unknown>) {
          copy.add(this.copyOf(item));
        }
      });
    }
    return this.beginObject(value, declared);
  }
}

/** An object's own keys, and those of its fields, which may be accessors on its class. */
export function keysOf(source: Fields, holder: FieldHolder | undefined): Set<string> {
  return new Set([...Object.keys(source), ...(holder?.fields ?? []).map((field) => field.key)]);
}
