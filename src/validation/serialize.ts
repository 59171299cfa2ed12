import { describe } from '../entity/describe.js';
import { type ClassMeta, type FieldHolder, type FieldMeta, relationsOf } from '../entity/metadata.js';
import { QueryError } from '../errors.js';
import { toBase64 } from '../mapping/column-types/blob.js';
import { checkDepth, copyJson, declaredShapeOf, toJsonForm } from '../mapping/json-form.js';
import { computedNames, type Fields, setOwn } from '../mapping/rows/instantiate.js';
import { isBytes, isDate, isRecord } from '../mapping/value-kind.js';
import { checkOptions, refuseExtraArguments } from './check-options.js';
import { childPath, Issues } from './issues.js';
import {
  checkByProperty,
  checkProperties,
  checkPropertyList,
  type KeyNamer,
  type KeyOptions,
  keyNamer,
} from './property-options.js';

const OPTIONS = ['omit', 'aliases', 'naming', 'transform', 'omitEmpty'];

/** Options of `serialize`. Properties have dots for nested ones, through relations too: `'posts.body'`. */
export interface SerializeOptions extends KeyOptions {
  omit?: readonly string[];
  /** Replaces values, by property. Each function gets the field's own value. */
  transform?: Readonly<Record<string, (value: never) => unknown>>;
  /** Leaves out `null`, empty text and empty arrays. */
  omitEmpty?: boolean;
}

/** A property to write. Relations, computed values and the properties of plain objects have no field. */
interface Member {
  key: string;
  field?: FieldMeta;
}

/**
 * Plain data that `JSON.stringify` keeps whole: bigint as digits, Date as ISO text, blob as base64, loaded relations
 * and computed values. Hidden columns never appear. An instance met inside itself appears without its relations.
 */
export function serialize(instances: readonly object[], options?: SerializeOptions): Record<string, unknown>[];
export function serialize(instance: object, options?: SerializeOptions): Record<string, unknown>;
export function serialize(root: object, given?: SerializeOptions, ...extra: unknown[]): unknown {
  refuseExtraArguments('serialize', extra);
  if (isPage(root)) {
    return { ...root, items: serialize(root.items, given) };
  }
  const options = checkOptions<SerializeOptions>('serialize', given, OPTIONS);
  const first: object | undefined = Array.isArray(root) ? root[0] : root;
  const meta = metaOf(first);
  const serializer = new Serializer(options, meta?.name ?? 'the value');
  if (meta) {
    const { omit = [], transform = {}, aliases = {} } = options;
    const named = [...omit, ...Object.keys(transform), ...Object.keys(aliases)];
    const computed = computedNames(first!);
    checkProperties(
      meta,
      named.filter((property) => !computed.includes(property)),
    );
  }
  return serializer.serialize(root);
}

/** Writes one value. A property is always a dotted path from that value, without array positions. */
class Serializer {
  readonly #subject: string;
  readonly #keyOf: KeyNamer;
  readonly #omit: readonly string[];
  readonly #transform: NonNullable<SerializeOptions['transform']>;
  readonly #omitEmpty: boolean;
  readonly #issues = new Issues();
  /** The objects that are being written, the outermost first. */
  readonly #ancestors: object[] = [];
  /** Their relations are left out from then on. Else a densely linked graph would be walked along all its paths. */
  readonly #inCycle = new Set<object>();

  constructor(options: SerializeOptions, subject: string) {
    const { omit = [], transform = {}, omitEmpty = false } = options;
    checkPropertyList('serialize', 'omit', omit);
    checkByProperty('serialize', 'transform', transform, 'function');
    this.#subject = subject;
    this.#keyOf = keyNamer('serialize', options);
    this.#omit = omit;
    this.#transform = transform;
    this.#omitEmpty = omitEmpty;
  }

  serialize(root: unknown): unknown {
    return this.#orThrow('', () => this.#writeValue(root, '', 0));
  }

  /** `declared` describes an object that is not an instance, such as a literal in an embedded field. */
  #writeValue(value: unknown, property: string, depth: number, declared?: FieldHolder): unknown {
    checkDepth(depth);
    if (Array.isArray(value)) {
      return Array.from(value, (item) => this.#writeValue(item, property, depth + 1, declared));
    }
    if (isRecord(value)) {
      return this.#writeObject(value, property, depth, metaOf(value) ?? declared);
    }
    if (isDate(value)) {
      return value.toJSON();
    }
    if (isBytes(value)) {
      return toBase64(value);
    }
    return typeof value === 'bigint' ? String(value) : copyJson(value, undefined, depth);
  }

  #writeObject(source: Fields, parent: string, depth: number, holder: FieldHolder | undefined): Fields {
    this.#noteCycle(source);
    this.#ancestors.push(source);
    const result = {};
    for (const { key, field } of this.#membersOf(source, holder)) {
      const property = childPath(parent, key);
      if (source[key] === undefined || this.#omit.includes(property)) {
        continue;
      }
      const value = this.#orThrow(property, () => this.#writeMember(source[key], field, property, depth + 1));
      if (value !== undefined && !(this.#omitEmpty && isEmpty(value))) {
        setOnce(result, this.#keyOf(property, key), value);
      }
    }
    this.#ancestors.pop();
    return result;
  }

  #noteCycle(source: object): void {
    const start = this.#ancestors.indexOf(source);
    if (start < 0) {
      return;
    }
    for (const member of this.#ancestors.slice(start)) {
      this.#inCycle.add(member);
    }
  }

  #membersOf(source: Fields, holder: FieldHolder | undefined): Member[] {
    if (!holder) {
      return Object.keys(source).map((key) => ({ key }));
    }
    const shown = holder.fields.filter((field) => field.kind === 'embedded' || !field.hidden);
    const relations = this.#inCycle.has(source) ? [] : relationsOf(holder);
    return [
      ...shown.map((field) => ({ key: field.key, field })),
      ...computedNames(source).map((key) => ({ key })),
      ...relations.map(({ property }) => ({ key: property })),
    ];
  }

  #writeMember(value: unknown, field: FieldMeta | undefined, property: string, depth: number): unknown {
    if (Object.hasOwn(this.#transform, property)) {
      const replaced = this.#transform[property]!(value as never);
      return replaced === undefined ? undefined : this.#writeValue(replaced, property, depth);
    }
    if (field?.kind !== 'column') {
      return this.#writeValue(value, property, depth, field);
    }
    const shape = declaredShapeOf(field);
    return shape ? this.#writeValue(value, property, depth, shape) : toJsonForm(field, value, depth);
  }

  /** Turns a bad value into a `ValidationError` that names its property. */
  #orThrow(property: string, write: () => unknown): unknown {
    const written = this.#issues.attempt(property, write);
    this.#issues.throwIfAny(this.#subject);
    return written;
  }
}

function setOnce(result: object, key: string, value: unknown): void {
  if (Object.hasOwn(result, key)) {
    throw new QueryError(`serialize: two properties would both get the key "${key}". Give one of them an alias.`);
  }
  setOwn(result, key, value);
}

function isEmpty(value: unknown): boolean {
  return value === null || value === '' || (Array.isArray(value) && value.length === 0);
}

function isPage(value: object): value is { items: object[] } {
  return isRecord(value) && !metaOf(value) && Array.isArray(value.items) && 'next' in value;
}

/** The metadata of an instance of a class that has columns. */
export function metaOf(value: unknown): ClassMeta | undefined {
  const owner = isRecord(value) ? Object.getPrototypeOf(value)?.constructor : undefined;
  const meta = typeof owner === 'function' ? describe(owner) : undefined;
  return meta && meta.fields.length > 0 ? meta : undefined;
}
