import type { Comparison } from '../../engine/dialect/dialect.js';
import { QueryError } from '../../errors.js';
import { brand } from '../brand.js';

// Operators are instances of these classes, so that no parsed JSON or query string can ever be one. The field `brand`
// does the same for the compiler, which would otherwise take any object of the same shape. It is protected, since
// declaration files leave out the type of a private field.

/** A test of one column against values. */
export class Operator<out Value> {
  declare protected readonly brand: Value;
  constructor(
    readonly test: Comparison | 'oneOf',
    readonly operand: unknown,
  ) {}
}

/** A test of a text column against a pattern. */
export class TextMatch {
  declare protected readonly brand: never;
  constructor(
    readonly test: 'like' | 'contains' | 'startsWith' | 'endsWith',
    readonly text: unknown,
    readonly options: MatchOptions | undefined,
  ) {}
}

/**
 * The keys of a filter that is written as a literal. The compiler looks for unknown keys only in a literal of a known
 * type, which the argument of an operator is not. So operators carry the keys, to be checked where they are used.
 */
export type KeysOf<Filter> = Filter extends Record<string, unknown> ? WrittenKeys<keyof Filter> : never;

type WrittenKeys<Keys> = string extends Keys ? never : Keys;

/** Filters or operators, combined. `Parts` lets the compiler pass the entity's type on to the arguments of `and`. */
export class Group<out Part, out Keys = KeysOf<Part>, out Parts = readonly Part[]> {
  declare protected readonly brand: [Keys, Parts];
  constructor(
    readonly logic: 'and' | 'or' | 'not',
    readonly parts: readonly Part[],
  ) {}
}

/** A test of related rows. */
export class RelationFilter<
  out Quantifier extends 'has' | 'some' | 'none' | 'every',
  out Filter,
  out Keys = KeysOf<Filter>,
> {
  declare protected readonly brand: Keys;
  constructor(
    readonly quantifier: Quantifier,
    readonly filter: Filter,
  ) {}
}

brand(Operator, 'Operator');
brand(TextMatch, 'TextMatch');
brand(Group, 'Group');
brand(RelationFilter, 'RelationFilter');

/** Options of the text operators. */
export interface MatchOptions {
  /** Also folds the case of accented and non-Latin letters. */
  ignoreCase?: boolean;
}

type Present = NonNullable<unknown>;
export type AnyRow = Record<never, never>;

/** The filter with which `updateMany` and `deleteMany` change every row on purpose. */
export const everyRow: unique symbol = Symbol.for('mirrorm.everyRow');

/** The type of `skip`. */
export type Skip = symbol & { readonly __skip: true };

/**
 * Leaves a test out of a filter, in place of a value, an operand or a whole part. `undefined` is refused instead, since
 * it is more often a mistake.
 *
 * @example
 * const search = (name?: string, minAge?: number) =>
 *   db.findAll(User, { where: { name: name ?? skip, age: gte(minAge ?? skip) } });
 */
export const skip = Symbol.for('mirrorm.skip') as Skip;

/**
 * Dropping the second filter of `not(a, b)` would change the answer, so it is refused. `values.map(gt)` still works,
 * although `map` passes an index and the array after each value.
 */
export function refuseExtraOperands(operator: string, extra: readonly unknown[]): void {
  const isCallback = typeof extra.at(-2) === 'number' && Array.isArray(extra.at(-1));
  if (!isCallback && extra.some((operand) => operand !== undefined)) {
    throw new QueryError(`${operator} was given more arguments than it takes. Combine several with and, or, or oneOf.`);
  }
}

/** Not equal. As in JavaScript, NULL differs from every value, and `ne(null)` means IS NOT NULL. */
export function ne<const Value>(value: Value, ...extra: []): Group<Operator<Value>> {
  refuseExtraOperands('ne', extra);
  return not(new Operator('=', value));
}

/** Greater than. */
export function gt<const Value extends Present>(value: Value, ...extra: []): Operator<Value> {
  refuseExtraOperands('gt', extra);
  return new Operator('>', value);
}

/** Greater than or equal. */
export function gte<const Value extends Present>(value: Value, ...extra: []): Operator<Value> {
  refuseExtraOperands('gte', extra);
  return new Operator('>=', value);
}

/** Less than. */
export function lt<const Value extends Present>(value: Value, ...extra: []): Operator<Value> {
  refuseExtraOperands('lt', extra);
  return new Operator('<', value);
}

/** Less than or equal. */
export function lte<const Value extends Present>(value: Value, ...extra: []): Operator<Value> {
  refuseExtraOperands('lte', extra);
  return new Operator('<=', value);
}

/** From `low` to `high`, both included. */
export function between<const Low extends Present, const High extends Present>(
  low: Low,
  high: High,
  ...extra: []
): Group<Operator<Low | High>> {
  refuseExtraOperands('between', extra);
  return and(gte(low), lte(high));
}

/** Equal to one of any number of values, `null` among them. An empty list matches nothing. */
export function oneOf<const Value>(
  values: readonly Value[] | ReadonlySet<Value> | Skip,
  ...extra: []
): Operator<Value> {
  refuseExtraOperands('oneOf', extra);
  return new Operator('oneOf', values);
}

/** Equal to none of the values. NULL matches unless `null` is among them. */
export function noneOf<const Value>(
  values: readonly Value[] | ReadonlySet<Value> | Skip,
  ...extra: []
): Group<Operator<Value>> {
  refuseExtraOperands('noneOf', extra);
  return not(oneOf(values));
}

/** Matches a pattern: `%` is any text, `_` is one character, and a backslash makes the next one literal. */
export function like(pattern: string | Skip, options?: MatchOptions, ...extra: []): TextMatch {
  refuseExtraOperands('like', extra);
  return new TextMatch('like', pattern, options);
}

/** Contains the text, taken literally. */
export function contains(text: string | Skip, options?: MatchOptions, ...extra: []): TextMatch {
  refuseExtraOperands('contains', extra);
  return new TextMatch('contains', text, options);
}

/** Starts with the text, taken literally. */
export function startsWith(text: string | Skip, options?: MatchOptions, ...extra: []): TextMatch {
  refuseExtraOperands('startsWith', extra);
  return new TextMatch('startsWith', text, options);
}

/** Ends with the text, taken literally. */
export function endsWith(text: string | Skip, options?: MatchOptions, ...extra: []): TextMatch {
  refuseExtraOperands('endsWith', extra);
  return new TextMatch('endsWith', text, options);
}

/** All of the filters, or all of the operators on one property. */
export function and<const Parts extends readonly unknown[]>(
  ...parts: Parts
): Group<Parts[number], KeysOf<Parts[number]>, Parts> {
  return new Group('and', parts);
}

/** At least one of the filters or operators. With none, it matches nothing. */
export function or<const Parts extends readonly unknown[]>(
  ...parts: Parts
): Group<Parts[number], KeysOf<Parts[number]>, Parts> {
  return new Group('or', parts);
}

/** Exactly the rows that the filter or operator does not match, those with NULL included. */
export function not<const Part>(part: Part, ...extra: []): Group<Part> {
  refuseExtraOperands('not', extra);
  return new Group('not', [part]);
}

/** A filter that is left out means any row. One that is `undefined` is a mistake, and is refused later. */
export function optionalFilter<Filter>(operator: string, given: readonly [filter?: Filter]): Filter {
  refuseExtraOperands(operator, given.slice(1));
  return (given.length === 0 ? {} : given[0]) as Filter;
}

/** The to-one relation has a row, and it matches: `{ author: has({ name: 'Ada' }) }`. */
export function has<const Filter = AnyRow>(...filter: [filter?: Filter]): RelationFilter<'has', Filter> {
  return new RelationFilter('has', optionalFilter('has', filter));
}

/** At least one row of the to-many relation matches. */
export function some<const Filter = AnyRow>(...filter: [filter?: Filter]): RelationFilter<'some', Filter> {
  return new RelationFilter('some', optionalFilter('some', filter));
}

/** No row of the to-many relation matches; without a filter, there is none. */
export function none<const Filter = AnyRow>(...filter: [filter?: Filter]): RelationFilter<'none', Filter> {
  return new RelationFilter('none', optionalFilter('none', filter));
}

/** All rows of the to-many relation match, which holds too when there are none. */
export function every<const Filter>(filter: Filter, ...extra: []): RelationFilter<'every', Filter> {
  refuseExtraOperands('every', extra);
  return new RelationFilter('every', filter);
}
