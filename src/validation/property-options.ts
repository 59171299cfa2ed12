import { describe } from '../entity/describe.js';
import { type ClassMeta, type FieldHolder, relationsOf } from '../entity/metadata.js';
import { snakeCase } from '../entity/naming.js';
import { QueryError } from '../errors.js';
import { fieldByKey, shapeOf } from '../mapping/json-form.js';
import { isReadableRecord } from './check-options.js';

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

/** From a property's dotted path and its own name to its key in the outside data. */
export type KeyNamer = (property: string, name: string) => string;

export function keyNamer(subject: string, { naming, aliases }: KeyOptions): KeyNamer {
  if (naming !== undefined && !(typeof naming === 'string' && Object.hasOwn(STYLES, naming))) {
    throw new QueryError(`${subject}: naming must be one of ${Object.keys(STYLES).join(', ')}.`);
  }
  checkByProperty(subject, 'aliases', aliases, 'string');
  const restyle = naming ? STYLES[naming] : (name: string) => name;
  return (property, name) => (aliases && Object.hasOwn(aliases, property) ? aliases[property]! : restyle(name));
}

/** Checks an option that lists properties. A string in place of the list would match parts of names. */
export function checkPropertyList(subject: string, option: string, list: unknown): void {
  if (list !== undefined && !(Array.isArray(list) && list.every((property) => typeof property === 'string'))) {
    throw new QueryError(`${subject}: ${option} must be a list of properties, such as ['name'].`);
  }
}

/** Checks an option that holds a value for each of some properties. */
export function checkByProperty(subject: string, option: string, given: unknown, type: 'string' | 'function'): void {
  if (given === undefined) {
    return;
  }
  if (!isReadableRecord(given) || Object.values(given).some((value) => typeof value !== type)) {
    throw new QueryError(`${subject}: ${option} must be an object that has a ${type} for each property.`);
  }
}

/** A misspelt name in `omit` would let through what was meant to stay out. */
export function checkProperties(meta: ClassMeta, properties: readonly string[]): void {
  const unknown = properties.find((property) => !hasPath(meta, property.split('.')));
  if (unknown !== undefined) {
    throw new QueryError(`${meta.name}: the options name "${unknown}", which is not a property.`);
  }
}

function hasPath(holder: FieldHolder, [key, ...rest]: string[]): boolean {
  if (rest.length === 0) {
    return fieldByKey(holder, key!) !== undefined || relationsOf(holder).some(({ property }) => property === key);
  }
  const inner = holderAt(holder, key!);
  return inner !== undefined && hasPath(inner, rest);
}

/** What describes the objects under a key: a related class, an embedded object, or the class of a json column. */
export function holderAt(holder: FieldHolder, key: string): FieldHolder | undefined {
  const relation = relationsOf(holder).find(({ property }) => property === key);
  if (relation) {
    return describe(relation.target());
  }
  const field = fieldByKey(holder, key);
  return field?.kind === 'column' ? shapeOf(field) : field;
}

/** For a function without options. A number passes, since `rows.map(clone)` gives the position as a second argument. */
export function refuseOptions(call: string, second: unknown): void {
  if (second !== undefined && typeof second !== 'number') {
    throw new QueryError(`${call} takes one value and no options. Remove the second argument.`);
  }
}
