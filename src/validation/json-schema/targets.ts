import { QueryError } from '../../errors.js';

export type JsonSchema = Record<string, unknown>;

/** Whether a schema describes what `parse` takes, or what `serialize` makes of its result. */
export type Direction = 'input' | 'output';

/** A version of JSON Schema. Schemas are built in the terms of the newest, and `finish` rewrites them for older ones. */
export interface Target {
  name: string;
  /** The value of `$schema`. */
  uri: string | undefined;
  /** The keyword under which `$ref` finds schemas. */
  definitions: string;
  /** Rewrites the keywords of one value, not those of the schemas inside it. */
  finish(schema: JsonSchema): JsonSchema;
  orNull(schema: JsonSchema): JsonSchema;
}

const TARGETS: readonly Target[] = [
  {
    name: 'draft-2020-12',
    uri: 'https://json-schema.org/draft/2020-12/schema',
    definitions: '$defs',
    finish: (schema) => schema,
    orNull: withNullType,
  },
  {
    name: 'draft-07',
    uri: 'http://json-schema.org/draft-07/schema#',
    definitions: 'definitions',
    finish: (schema) => schema,
    orNull: withNullType,
  },
  {
    name: 'openapi-3.0',
    uri: undefined,
    definitions: 'definitions',
    finish: inOpenApiTerms,
    orNull: withNullableFlag,
  },
];

export function targetNamed(name: unknown): Target {
  const target = TARGETS.find((candidate) => candidate.name === name);
  if (!target) {
    const names = TARGETS.map((each) => `'${each.name}'`).join(', ');
    throw new QueryError(`jsonSchema: target must be one of ${names}, as in { target: 'draft-2020-12' }.`);
  }
  return target;
}

function withNullType(schema: JsonSchema): JsonSchema {
  if (!hasOneType(schema)) {
    return { anyOf: [schema, { type: 'null' }] };
  }
  return { ...withNullMember(schema), type: [schema.type, 'null'] };
}

/** OpenAPI 3.0 has no type `null`. Its flag counts only beside a type, so null alone is an enum of some type. */
function withNullableFlag(schema: JsonSchema): JsonSchema {
  if (!hasOneType(schema)) {
    return { anyOf: [schema, { type: 'object', nullable: true, enum: [null] }] };
  }
  return { ...withNullMember(schema), nullable: true };
}

/** Whether `type` and `enum` are the only keywords that could refuse null. */
function hasOneType(schema: JsonSchema): boolean {
  return typeof schema.type === 'string' && !('allOf' in schema);
}

function withNullMember(schema: JsonSchema): JsonSchema {
  return Array.isArray(schema.enum) ? { ...schema, enum: [...schema.enum, null] } : schema;
}

function inOpenApiTerms({ contentEncoding, ...keywords }: JsonSchema): JsonSchema {
  const schema = contentEncoding ? { ...keywords, format: 'byte' } : keywords;
  const withLower = withExclusiveFlag(schema, 'exclusiveMinimum', 'minimum', Math.max);
  return withExclusiveFlag(withLower, 'exclusiveMaximum', 'maximum', Math.min);
}

/** In OpenAPI 3.0 there is one bound on each side, and the exclusive keyword is a flag on it. */
function withExclusiveFlag(
  schema: JsonSchema,
  exclusive: string,
  inclusive: string,
  tighter: typeof Math.max,
): JsonSchema {
  const { [exclusive]: open, ...rest } = schema;
  if (typeof open !== 'number') {
    return schema;
  }
  const bound = tighter(open, (schema[inclusive] as number | undefined) ?? open);
  return bound === open ? { ...rest, [inclusive]: open, [exclusive]: true } : rest;
}
