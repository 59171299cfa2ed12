import type { Comparison } from '../../engine/dialect/dialect.js';
import { brand } from '../brand.js';

// Operators are instances of these classes, so that no parsed JSON or query string can ever be one.

/** A test of one column against values. */
export class Operator<out Value> {
  declare private readonly brand: Value;
  constructor(
    readonly test: Comparison | 'oneOf',
    readonly operand: unknown,
  ) {}
}

/** A test of a text column against a pattern. */
export class TextMatch {
  declare private readonly brand: never;
  constructor(
    readonly test: 'like' | 'contains' | 'startsWith' | 'endsWith',
    readonly text: unknown,
    readonly options: MatchOptions | undefined,
  ) {}
}

/** Filters or operators, combined. */
export class Group<out Part> {
  declare private readonly brand: never;
  constructor(
    readonly logic: 'and' | 'or' | 'not',
    readonly parts: readonly Part[],
  ) {}
}

/** A test of related rows. */
export class RelationFilter<out Quantifier extends 'has' | 'some' | 'none' | 'every', out Filter> {
  declare private readonly brand: never;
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
type AnyRow = Record<never, never>;

/** The filter with which `updateMany` and `deleteMany` change every row on purpose. */
export const everyRow: unique symbol = Symbol.for('mirrorm.everyRow');

/** Not equal. As in JavaScript, NULL differs from every value, and `ne(null)` means IS NOT NULL. */
export function ne<const Value>(value: Value): Group<Operator<Value>> {
  return not(new Operator('=', value));
}

/** Greater than. */
export function gt<const Value extends Present>(value: Value): Operator<Value> {
  return new Operator('>', value);
}

/** Greater than or equal. */
export function gte<const Value extends Present>(value: Value): Operator<Value> {
  return new Operator('>=', value);
}

/** Less than. */
export function lt<const Value extends Present>(value: Value): Operator<Value> {
  return new Operator('<', value);
}

/** Less than or equal. */
export function lte<const Value extends Present>(value: Value): Operator<Value> {
  return new Operator('<=', value);
}

/** From `low` to `high`, both included. */
export function between<const Low extends Present, const High extends Present>(
  low: Low,
  high: High,
): Group<Operator<Low | High>> {
  return and(gte(low), lte(high));
}

/** Equal to one of any number of values, `null` among them. An empty list matches nothing. */
export function oneOf<const Value>(values: readonly Value[] | ReadonlySet<Value>): Operator<Value> {
  return new Operator('oneOf', values);
}

/** Equal to none of the values. NULL matches unless `null` is among them. */
export function noneOf<const Value>(values: readonly Value[] | ReadonlySet<Value>): Group<Operator<Value>> {
  return not(oneOf(values));
}

/** Matches a pattern: `%` is any text, `_` is one character, and a backslash makes the next one literal. */
export function like(pattern: string, options?: MatchOptions): TextMatch {
  return new TextMatch('like', pattern, options);
}

/** Contains the text, taken literally. */
export function contains(text: string, options?: MatchOptions): TextMatch {
  return new TextMatch('contains', text, options);
}

/** Starts with the text, taken literally. */
export function startsWith(text: string, options?: MatchOptions): TextMatch {
  return new TextMatch('startsWith', text, options);
}

/** Ends with the text, taken literally. */
export function endsWith(text: string, options?: MatchOptions): TextMatch {
  return new TextMatch('endsWith', text, options);
}

/** All of the filters, or all of the operators on one property. */
export function and<const Parts extends readonly unknown[]>(...parts: Parts): Group<Parts[number]> {
  return new Group('and', parts);
}

/** At least one of the filters or operators. With none, it matches nothing. */
export function or<const Parts extends readonly unknown[]>(...parts: Parts): Group<Parts[number]> {
  return new Group('or', parts);
}

/** Exactly the rows that the filter or operator does not match, those with NULL included. */
export function not<const Part>(part: Part): Group<Part> {
  return new Group('not', [part]);
}

// A filter that is left out means any row. One that is `undefined` is a mistake, and is refused later.
function related<Quantifier extends 'has' | 'some' | 'none'>(quantifier: Quantifier) {
  return <const Filter = AnyRow>(...filter: [filter?: Filter]): RelationFilter<Quantifier, Filter> =>
    new RelationFilter(quantifier, (filter.length === 0 ? {} : filter[0]) as Filter);
}

type Quantified<Quantifier extends 'has' | 'some' | 'none'> = ReturnType<typeof related<Quantifier>>;

/** The to-one relation has a row, and it matches: `{ author: has({ name: 'Ada' }) }`. */
export const has: Quantified<'has'> = related('has');

/** At least one row of the to-many relation matches. */
export const some: Quantified<'some'> = related('some');

/** No row of the to-many relation matches; without a filter, there is none. */
export const none: Quantified<'none'> = related('none');

/** All rows of the to-many relation match, which holds too when there are none. */
export function every<const Filter>(filter: Filter): RelationFilter<'every', Filter> {
  return new RelationFilter('every', filter);
}
