import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isColumnType } from '../entity/column-types.js';
import type { Class } from '../entity/markers.js';
import type { ClassMeta, ColumnMeta, EmbeddedMeta, FieldMeta } from '../entity/metadata.js';
import type { FieldKey, Path, RelationKey } from '../entity/property-types.js';
import { QueryError } from '../errors.js';
import { guarded } from '../mapping/bad-value.js';
import { type Fields, instantiate } from '../mapping/instantiate.js';
import { checkDepth, checkListness, copyJson, fromJsonForm, shapeOf } from '../mapping/json-form.js';
import { valueCheck } from '../mapping/value-check.js';
import { checkOptions } from './check-options.js';
import { coerceText } from './coerce.js';
import { checkedMeta } from './declaration-problems.js';
import { fillDefaults } from './defaults.js';
import { childPath, Issues } from './issues.js';
import { checkProperties, type KeyOptions, keyNamer } from './key-names.js';
import { Input } from './parse-input.js';
import { checkRules, mayBeMissing } from './validate.js';

const OPTIONS = ['partial', 'pick', 'omit', 'naming', 'aliases', 'unknown', 'coerce', 'converters'];

/** Options of `parse` and `schemaOf`. */
export interface ParseOptions<T> extends KeyOptions {
  /** Gives a plain object of only the fields that the input has, without defaults: a patch. */
  partial?: boolean;
  /** Reads only these. It is the only way to read generated, version and hidden fields, and relations. */
  pick?: readonly (Path<T> | RelationKey<T>)[];
  omit?: readonly Path<T>[];
  /** What to do with keys that are not read. Default: `'ignore'`. */
  unknown?: 'ignore' | 'reject';
  /** Reads text as forms, query strings, CSV cells and the environment hold it. */
  coerce?: boolean;
  /** Your own readers of text, by property or by column type. They give the column's value, or throw. */
  converters?: Readonly<Record<string, (text: string) => unknown>>;
}

type Partly<T> = { [K in FieldKey<T>]?: T[K] };
type Shape = ClassMeta | EmbeddedMeta;

/** Where the parser is: the path for issues, the property without array positions, and the depth. */
interface Place {
  path: string;
  property: string;
  depth: number;
}

/**
 * Turns untrusted data into a valid instance, or throws one `ValidationError` with all its issues.
 *
 * @example
 * const user = parse(User, await request.json());
 */
export function parse<T extends object>(
  target: Class<T>,
  input: unknown,
  options: NoInfer<ParseOptions<T>> & { partial: true },
): Partly<T>;
export function parse<T extends object>(target: Class<T>, input: unknown, options?: NoInfer<ParseOptions<T>>): T;
export function parse(target: Class, input: unknown, options?: unknown): unknown {
  const { value, issues } = parser(target, options)(input);
  issues.throwIfAny(target.name);
  return value;
}

/** `parse` as a Standard Schema, for Hono, tRPC and whatever else takes one. */
export function schemaOf<T extends object>(
  target: Class<T>,
  options: NoInfer<ParseOptions<T>> & { partial: true },
): StandardSchemaV1<unknown, Partly<T>>;
export function schemaOf<T extends object>(
  target: Class<T>,
  options?: NoInfer<ParseOptions<T>>,
): StandardSchemaV1<unknown, T>;
export function schemaOf(target: Class, options?: unknown): StandardSchemaV1 {
  let run: ReturnType<typeof parser> | undefined;
  const validate = (input: unknown): StandardSchemaV1.Result<unknown> => {
    // Not before the first use, when every module that the class refers to has loaded.
    run ??= parser(target, options);
    const { value, issues } = run(input);
    if (issues.list.length === 0) {
      return { value };
    }
    const segments = (path: string) =>
      [...path.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([key, index]) => (index ? Number(index) : key));
    return { issues: issues.list.map(({ path, message }) => ({ path: segments(path), message })) };
  };
  return { '~standard': { version: 1, vendor: 'mirrorm', validate } };
}

function parser(target: Class, given: unknown): (input: unknown) => { value: unknown; issues: Issues } {
  const meta = checkedMeta(target);
  const options = checkOptions<ParseOptions<Fields>>(meta.name, given, OPTIONS);
  if (!['ignore', 'reject'].includes(options.unknown ?? 'ignore')) {
    throw new QueryError("unknown must be 'ignore' or 'reject'.");
  }
  const converted = Object.keys(options.converters ?? {}).filter((name) => !isColumnType(name));
  checkProperties(meta, [
    ...(options.pick ?? []),
    ...(options.omit ?? []),
    ...Object.keys(options.aliases ?? {}),
    ...converted,
  ]);
  return (input) => {
    const reader = new Reader(options);
    return { value: reader.object(meta, input, { path: '', property: '', depth: 0 }), issues: reader.issues };
  };
}

class Reader {
  readonly issues = new Issues();
  readonly #options: ParseOptions<Fields>;
  readonly #keyOf: ReturnType<typeof keyNamer>;

  constructor(options: ParseOptions<Fields>) {
    this.#options = options;
    this.#keyOf = keyNamer(options);
  }

  object(shape: Shape, source: unknown, place: Place): Fields | undefined {
    const { coerce = false, unknown } = this.#options;
    const input = this.issues.attempt(place.path, () => checkDepth(place.depth) ?? new Input(source, coerce));
    if (!input) {
      return undefined;
    }
    const result = this.#fields(shape, input, '', place);
    for (const { property, target, kind } of 'relations' in shape ? shape.relations : []) {
      const inner = within(place, property);
      if (!this.#options.pick?.includes(inner.property)) {
        continue;
      }
      const value = this.issues.attempt(inner.path, () => input.take([this.#keyOf(inner.property, property)]));
      if (value === undefined) {
        continue;
      }
      if (Array.isArray(value) !== kind.endsWith('Many')) {
        this.issues.add(inner.path, 'type', 'must be a list exactly if it is to-many');
      } else {
        result[property] = value === null ? null : this.#items(checkedMeta(target()), value, inner);
      }
    }
    for (const key of unknown === 'reject' ? input.leftOver() : []) {
      this.issues.add(childPath(place.path, key.slice(0, 80)), 'unknown', 'is not a field that can be set');
    }
    return result;
  }

  /** In flat input, the keys of an embedded object start with its own: `ADDRESS_CITY`. */
  #fields(shape: Shape, input: Input, prefix: string, place: Place): Fields {
    const partial = this.#options.partial && place.depth === 0;
    const result = partial ? {} : instantiate(shape);
    for (const field of shape.fields) {
      const inner = within(place, field.key);
      if (this.issues.full || !this.#reads(field, inner.property)) {
        continue;
      }
      const before = this.issues.list.length;
      const value = this.issues.attempt(inner.path, () => this.#field(field, input, prefix, inner));
      if (this.issues.list.length > before) {
        continue;
      }
      if (partial && field.kind === 'embedded' && value !== undefined && !this.#readsWhole(field)) {
        this.#spread(field, value, result);
      } else if (value !== undefined && (value !== null || field.nullable)) {
        result[field.key] = value;
      } else if (value === null || !(partial || mayBeMissing(field) || result[field.key] !== undefined)) {
        this.issues.add(inner.path, 'required', 'is required');
      } else if (!partial) {
        fillDefaults([field], result);
      }
    }
    return result;
  }

  #readsWhole(field: FieldMeta): boolean {
    return (
      this.#reads(field, field.property) &&
      (field.kind === 'column' || field.fields.every((inner) => this.#readsWhole(inner)))
    );
  }

  /** In a patch, an embedded object as a whole would erase those of its fields that input may not set. */
  #spread(field: FieldMeta, value: unknown, patch: Fields): void {
    if (this.#readsWhole(field)) {
      patch[field.property] = value;
    } else if (field.kind === 'column' || !this.#reads(field, field.property)) {
      return;
    } else if (value === null) {
      this.issues.add(field.property, 'required', 'cannot be null, since not all of its fields can be set');
    } else {
      for (const inner of field.fields) {
        this.#spread(inner, (value as Fields)[inner.key], patch);
      }
    }
  }

  #field(field: FieldMeta, input: Input, prefix: string, place: Place): unknown {
    const { coerce, partial } = this.#options;
    const key = this.#keyOf(place.property, field.key);
    const value = input.take(
      coerce && field.kind === 'column' ? this.#looseNames(field, prefix, place) : [prefix + key],
    );
    if (
      coerce &&
      typeof value === 'string' &&
      (field.kind === 'column' && field.type === 'text' ? value : value.trim()) === ''
    ) {
      return field.nullable || (partial && place.depth === 1) ? null : undefined;
    }
    if (field.kind === 'column') {
      return value === undefined || value === null ? value : this.#column(field, value, place);
    }
    if (value !== undefined || !coerce) {
      return value === undefined || value === null ? value : this.object(field, value, place);
    }
    const cells = field.columns.map((column) => {
      const rest = column.path.slice(field.path.length);
      const property = [place.property, ...rest].join('.');
      return input.take(this.#looseNames(column, prefix + key + rest.slice(0, -1).join(''), { ...place, property }));
    });
    const isMissing = cells.every((cell) => cell === undefined);
    if (isMissing && (field.nullable || (partial && place.depth === 1))) {
      return undefined;
    }
    return field.nullable && cells.every((cell) => !cell) ? null : this.#fields(field, input, prefix + key, place);
  }

  #looseNames(column: ColumnMeta, prefix: string, { property }: Place): string[] {
    const key = this.#keyOf(property, column.key);
    const aliased = Object.hasOwn(this.#options.aliases ?? {}, property);
    return aliased ? [key, prefix + key] : [prefix + key, column.name];
  }

  #column(column: ColumnMeta, given: unknown, place: Place): unknown {
    const { coerce, converters = {} } = this.#options;
    const name = [place.property, column.type].find((candidate) => Object.hasOwn(converters, candidate));
    let json = given;
    if (typeof given === 'string' && name) {
      json = guarded('converter', () => converters[name]!(given));
    } else if (typeof given === 'string' && coerce) {
      json = coerceText(column, given);
    }
    if (json === null) {
      return null;
    }
    checkListness(column, json);
    const shape = shapeOf(column);
    const before = this.issues.list.length;
    let value: unknown;
    if (shape?.fields.length && !column.codec) {
      value = this.#items(shape, json, place);
    } else if (column.type === 'json') {
      value = fromJsonForm(column, copyJson(json, undefined, place.depth));
    } else {
      value = fromJsonForm(column, json, valueCheck(column, 'store'));
    }
    return this.issues.list.length > before && !Array.isArray(value)
      ? value
      : checkRules(column, value, place.path, this.issues);
  }

  #items(shape: Shape, value: unknown, place: Place): unknown {
    if (!Array.isArray(value)) {
      return this.object(shape, value, place);
    }
    checkDepth(place.depth);
    const itemPlace = (position: number): Place => ({
      ...place,
      path: childPath(place.path, position),
      depth: place.depth + 1,
    });
    return Array.from(value, (item, position) =>
      this.issues.full ? undefined : this.#items(shape, item, itemPlace(position)),
    );
  }

  #reads(field: FieldMeta, property: string): boolean {
    const { pick, omit } = this.#options;
    if (omit?.includes(property)) {
      return false;
    }
    if (pick?.includes(property)) {
      return true;
    }
    if (field.kind === 'column' && (field.hidden || field.generated || field.role)) {
      return false;
    }
    return pick?.some((picked) => picked.startsWith(`${property}.`) || property.startsWith(`${picked}.`)) ?? true;
  }
}

function within({ path, property, depth }: Place, key: string): Place {
  return { path: childPath(path, key), property: childPath(property, key), depth: depth + 1 };
}
