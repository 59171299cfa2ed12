import type { WithoutAuto } from '../entity/markers.js';
import type { FieldHolder } from '../entity/metadata.js';
import { fieldByKey } from '../mapping/json-form.js';
import { type Fields, setOwn } from '../mapping/rows/instantiate.js';
import { isBytes, isPlainObject, isPromise } from '../mapping/value-kind.js';
import { GraphCopier, keysOf } from './graph-copier.js';
import { holderAt, refuseOptions } from './property-options.js';
import { metaOf } from './serialize.js';

type Method = (...args: never[]) => unknown;
type Kept = string | number | bigint | boolean | symbol | null | undefined | Promise<unknown>;
type DataKey<T, K extends keyof T> = 0 extends 1 & T[K] ? K : [T[K]] extends [Method] ? never : K;

/** What `plain` makes of a type: its data without methods. Hidden columns stay in the type, which cannot tell them. */
export type Plain<T> = unknown extends T ? T : PlainValue<WithoutAuto<T>>;

type PlainValue<T> = T extends Kept
  ? T
  : T extends Date
    ? Date
    : T extends Uint8Array
      ? Uint8Array
      : T extends readonly unknown[]
        ? { [Position in keyof T]: Plain<T[Position]> }
        : T extends ReadonlyMap<infer Key, infer Item>
          ? Map<Key, Plain<Item>>
          : T extends ReadonlySet<infer Item>
            ? Set<Plain<Item>>
            : T extends { toJSON(): string }
              ? string
              : { [K in keyof T as DataKey<T, K>]: Plain<T[K]> };

/**
 * Rows as plain objects at every depth, without hidden columns, as a client component or `structuredClone` needs them.
 * Unlike in `serialize`, a Date stays a Date and a bigint a bigint.
 *
 * @example
 * const users = plain(await db.findAll(User));
 */
export function plain<T>(rowOrRows: T): Plain<T>;
export function plain(rowOrRows: unknown, options?: unknown): unknown {
  refuseOptions('plain', options);
  return new PlainCopier().copyAll(rowOrRows);
}

class PlainCopier extends GraphCopier {
  protected beginObject(value: object, declared: FieldHolder | undefined): unknown {
    if (isBytes(value)) {
      return new Uint8Array(value);
    }
    if (isPromise(value)) {
      return value;
    }
    const source = value as Fields;
    const holder = metaOf(source) ?? (isPlainObject(source) ? declared : undefined);
    if (holder || isPlainObject(source)) {
      return this.fillLater({}, (copy) => this.#fill(copy, source, keysOf(source, holder), holder));
    }
    return this.#beginValueObject(source);
  }

  /** An instance of a class without columns, as a codec gives. Its state may be private, and show only in getters. */
  #beginValueObject(source: Fields): unknown {
    const json = typeof source.toJSON === 'function' ? source.toJSON() : undefined;
    if (typeof json === 'string') {
      return json;
    }
    const keys = [...Object.keys(source), ...getterNames(source)];
    return this.fillLater({}, (copy) => this.#fill(copy, source, keys, undefined));
  }

  #fill(copy: object, source: Fields, keys: Iterable<string>, holder: FieldHolder | undefined): void {
    for (const key of keys) {
      const field = fieldByKey(holder, key);
      const value = field?.kind === 'column' && field.hidden ? undefined : source[key];
      if (value === undefined || typeof value === 'function') {
        continue;
      }
      const declared = holder && typeof value === 'object' ? holderAt(holder, key) : undefined;
      setOwn(copy, key, this.copyOf(value, declared));
    }
  }
}

function getterNames(instance: object): string[] {
  const prototype = Object.getPrototypeOf(instance);
  // The last prototype is `Object.prototype`, whose only getter is `__proto__`.
  if (prototype === null || Object.getPrototypeOf(prototype) === null) {
    return [];
  }
  const getters = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { get }]) => get);
  return [...getters.map(([name]) => name), ...getterNames(prototype)];
}
