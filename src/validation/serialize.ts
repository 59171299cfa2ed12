import { describe } from '../entity/describe.js';
import type { Class } from '../entity/markers.js';
import type { ClassMeta, EmbeddedMeta, FieldMeta } from '../entity/metadata.js';
import { isRecord } from '../mapping/bad-value.js';
import { type Fields, setOwn } from '../mapping/instantiate.js';
import { checkDepth, copyJson, shapeOf, toJsonForm } from '../mapping/json-form.js';
import { checkOptions } from './check-options.js';
import { childPath, Issues } from './issues.js';
import { checkProperties, type KeyOptions, keyNamer } from './key-names.js';

/** Options of `serialize`. Properties have dots for nested ones, through relations too: `'posts.body'`. */
export interface SerializeOptions extends KeyOptions {
  omit?: readonly string[];
  /** Replaces values, by property. Each function gets the field's own value. */
  transform?: Readonly<Record<string, (value: never) => unknown>>;
  /** Leaves out `null`, empty text and empty arrays. */
  omitEmpty?: boolean;
}

type Shape = ClassMeta | EmbeddedMeta;

/**
 * Plain data that `JSON.stringify` keeps whole: bigint as digits, Date as ISO text, blob as base64, and loaded
 * relations. Hidden columns never appear. An instance met inside itself appears without its relations.
 */
export function serialize(instances: readonly object[], options?: SerializeOptions): Record<string, unknown>[];
export function serialize(instance: object, options?: SerializeOptions): Record<string, unknown>;
export function serialize(root: object, given?: SerializeOptions): unknown {
  if (isPage(root)) {
    return { ...root, items: serialize(root.items, given) };
  }
  const options = checkOptions<SerializeOptions>('serialize', given, [
    'omit',
    'aliases',
    'naming',
    'transform',
    'omitEmpty',
  ]);
  const { omit = [], transform = {}, aliases = {} } = options;
  const keyOf = keyNamer(options);
  const meta = metaOf(Array.isArray(root) ? root[0] : root);
  if (meta) {
    checkProperties(meta, [...omit, ...Object.keys(transform), ...Object.keys(aliases)]);
  }
  const issues = new Issues();
  const ancestors: unknown[] = [];
  // Without this memory, a densely linked graph would be walked along every one of its paths.
  const circular = new Set<unknown>();

  function write(value: unknown, property: string, depth: number, shape?: Shape): unknown {
    checkDepth(depth);
    if (Array.isArray(value)) {
      return Array.from(value, (item) => write(item, property, depth + 1, shape));
    }
    if (isRecord(value)) {
      return writeObject(value, property, depth, metaOf(value) ?? shape);
    }
    if (value instanceof Date) {
      return value.toJSON();
    }
    if (value instanceof Uint8Array) {
      return Buffer.from(value).toString('base64');
    }
    return typeof value === 'bigint' ? String(value) : copyJson(value, undefined, depth);
  }

  function writeObject(source: Fields, parent: string, depth: number, shape: Shape | undefined): Fields {
    const repeated = ancestors.indexOf(source);
    if (repeated >= 0) {
      for (const member of ancestors.slice(repeated)) {
        circular.add(member);
      }
    }
    const relations = shape && 'relations' in shape && !circular.has(source) ? shape.relations : [];
    const members: [string, FieldMeta?][] = shape
      ? [
          ...shape.fields.map((field): [string, FieldMeta] => [field.key, field]),
          ...relations.map((each): [string] => [each.property]),
        ]
      : Object.keys(source).map((key) => [key]);
    const result = {};
    ancestors.push(source);
    for (const [key, field] of members) {
      const property = childPath(parent, key);
      if (source[key] === undefined || omit.includes(property) || (field?.kind === 'column' && field.hidden)) {
        continue;
      }
      const value = issues.attempt(property, () => writeMember(source[key], field, property, depth + 1));
      issues.throwIfAny(meta?.name ?? 'the value');
      const isEmpty = value === null || value === '' || (Array.isArray(value) && value.length === 0);
      if (value !== undefined && !(options.omitEmpty && isEmpty)) {
        setOwn(result, keyOf(property, key), value);
      }
    }
    ancestors.pop();
    return result;
  }

  function writeMember(value: unknown, field: FieldMeta | undefined, property: string, depth: number): unknown {
    if (Object.hasOwn(transform, property)) {
      const replaced = transform[property]!(value as never);
      return replaced === undefined ? undefined : write(replaced, property, depth);
    }
    if (field?.kind !== 'column') {
      return write(value, property, depth, field);
    }
    const shape = field.codec ? undefined : shapeOf(field);
    return shape?.fields.length ? write(value, property, depth, shape) : toJsonForm(field, value, depth);
  }

  const result = issues.attempt('', () => write(root, '', 0));
  issues.throwIfAny('the value');
  return result;
}

function isPage(value: object): value is { items: object[] } {
  return isRecord(value) && !metaOf(value) && Array.isArray(value.items) && 'next' in value;
}

function metaOf(value: unknown): ClassMeta | undefined {
  const owner: Class | undefined = isRecord(value) ? Object.getPrototypeOf(value)?.constructor : undefined;
  return owner && describe(owner).fields.length > 0 ? describe(owner) : undefined;
}
