import { describe } from '../entity/describe.js';
import type { ClassMeta } from '../entity/metadata.js';
import { snakeCase } from '../entity/naming.js';
import { QueryError } from '../errors.js';
import { shapeOf } from '../mapping/json-form.js';

const STYLES = {
  snake_case: snakeCase,
  'kebab-case': (key: string) => snakeCase(key).replaceAll('_', '-'),
  CONSTANT_CASE: (key: string) => snakeCase(key).toUpperCase(),
  PascalCase: (key: string) => key.charAt(0).toUpperCase() + key.slice(1),
};

/** How properties are named outside, in `parse` and `serialize` alike. */
export interface KeyOptions {
  naming?: keyof typeof STYLES;
  /** Keys by property, with dots for nested ones: `{ email: 'E-mail', 'address.zip': 'postcode' }`. */
  aliases?: Readonly<Record<string, string>>;
}

/** From a property, as a dotted path, to its key. */
export function keyNamer({ naming, aliases = {} }: KeyOptions): (property: string, key: string) => string {
  if (naming !== undefined && !Object.hasOwn(STYLES, naming)) {
    throw new QueryError(`naming must be one of ${Object.keys(STYLES).join(', ')}.`);
  }
  return (property, key) =>
    Object.hasOwn(aliases, property) ? aliases[property]! : naming ? STYLES[naming](key) : key;
}

/** A misspelt name in `omit` would let through what was meant to stay out. */
export function checkProperties(meta: ClassMeta, properties: readonly string[]): void {
  const unknown = properties.find((property) => !leadsSomewhere(meta, String(property).split('.')));
  if (unknown !== undefined) {
    throw new QueryError(`${meta.name}: the options name "${unknown}", which is not a property.`);
  }
}

function leadsSomewhere(shape: Pick<ClassMeta, 'fields'> & Partial<ClassMeta>, [key, ...rest]: string[]): boolean {
  const field = shape.fields.find((candidate) => candidate.key === key);
  const relation = shape.relations?.find((candidate) => candidate.property === key);
  if (rest.length === 0) {
    return field !== undefined || relation !== undefined;
  }
  const inner = relation ? describe(relation.target()) : field?.kind === 'column' ? shapeOf(field) : field;
  return inner !== undefined && leadsSomewhere(inner, rest);
}
