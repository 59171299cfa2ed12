import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../entity/markers.js';
import type { ClassMeta } from '../entity/metadata.js';
import type { FieldKey, Path, RelationKey } from '../entity/property-types.js';
import { refuseExtraArguments } from './check-options.js';
import { checkedMeta } from './declaration-problems.js';
import { InputReader } from './input/input-reader.js';
import { ParseSettings } from './input/parse-settings.js';
import { pathSegments } from './issues.js';
import { jsonSchemaOf } from './json-schema/class-schema.js';
import type { KeyOptions } from './property-options.js';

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
type StandardSchemas<Output> = StandardSchemaV1<unknown, Output> & StandardJSONSchemaV1<unknown, Output>;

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
export function parse(target: Class, input: unknown, options?: unknown, ...extra: unknown[]): unknown {
  refuseExtraArguments('parse', extra);
  const meta = checkedMeta(target);
  const settings = new ParseSettings(meta.name, options);
  settings.checkAgainst(meta);
  const reader = new InputReader(settings);
  const value = reader.read(meta, input);
  reader.issues.throwIfAny(meta.name);
  return value;
}

/**
 * `parse` as a Standard Schema, for Hono, tRPC and whatever else takes one. It is a Standard JSON Schema too.
 *
 * @example
 * schemaOf(User)['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
 */
export function schemaOf<T extends object>(
  target: Class<T>,
  options: NoInfer<ParseOptions<T>> & { partial: true },
): StandardSchemas<Partly<T>>;
export function schemaOf<T extends object>(target: Class<T>, options?: NoInfer<ParseOptions<T>>): StandardSchemas<T>;
export function schemaOf(target: Class, options?: unknown, ...extra: unknown[]): StandardSchemas<unknown> {
  refuseExtraArguments('schemaOf', extra);
  const settings = new ParseSettings('schemaOf', options);
  const meta = scannedAtFirstUse(target, settings);
  return {
    '~standard': {
      version: 1,
      vendor: 'mirrorm',
      validate: (input) => standardResult(meta(), settings, input),
      jsonSchema: {
        input: (request) => jsonSchemaOf(meta(), settings, 'input', request),
        output: (request) => jsonSchemaOf(meta(), settings, 'output', request),
      },
    },
  };
}

/** A schema is often made while modules are still loading, when the classes that it refers to may not exist yet. */
function scannedAtFirstUse(target: Class, settings: ParseSettings): () => ClassMeta {
  let checked: ClassMeta | undefined;
  return () => {
    if (!checked) {
      const meta = checkedMeta(target);
      settings.checkAgainst(meta);
      checked = meta;
    }
    return checked;
  };
}

function standardResult(meta: ClassMeta, settings: ParseSettings, input: unknown): StandardSchemaV1.Result<unknown> {
  const reader = new InputReader(settings);
  const value = reader.read(meta, input);
  if (reader.issues.count === 0) {
    return { value };
  }
  return { issues: reader.issues.list.map(({ path, message }) => ({ path: pathSegments(path), message })) };
}
