import type { Flatten, Path, PathTo, ValueAt } from '../../../entity/property-types.js';
import type { FilterKey, ValueFilter, Where } from '../../filter/filter-types.js';
import type { Group, Skip } from '../../filter/operators.js';
import type { Direction, KnownKeys, Mistake, ScopeOptions } from '../read-types.js';
import type { Measure } from './outputs.js';
import type { Truncation } from './truncate.js';

type OneOrMore<P> = P | readonly P[];
type Each<Given> = Given extends readonly (infer P)[] ? P : Given;
type Summable<T> = PathTo<T, number | bigint | string>;

/** A property, or names for properties and truncations. */
type Grouping<T> = Path<T> | { readonly [name: string]: Path<T> | Truncation<PathTo<T, Date | string>> };

type Widened<Value> = Value extends string ? string : Value extends bigint ? bigint : number;

/** The type of one aggregate of a property. */
interface Measured<Value> {
  sum: Widened<NonNullable<Value>>;
  avg: (NonNullable<Value> extends number ? number : string) | null;
  min: Value | null;
  max: Value | null;
  countDistinct: number;
}

/** A filter on groups, in the shape of their results. */
export type Having<T> =
  | ({ readonly count?: ValueFilter<number> } & {
      readonly [M in Measure]?: { readonly [P in Path<T>]?: ValueFilter<Measured<ValueAt<T, P>>[M]> };
    })
  | Group<Having<T> | Skip, 'count' | Measure>;

/** Options of `aggregate`. */
export interface AggregateOptions<T> extends ScopeOptions {
  where?: Where<T>;
  /** Properties, or names for them and for time buckets, as in `{ day: truncate('createdAt', 'day') }`. */
  groupBy?: OneOrMore<Grouping<T>>;
  count?: boolean;
  /** The number of different values, NULL left out. */
  countDistinct?: OneOrMore<Path<T>>;
  sum?: OneOrMore<Summable<T>>;
  avg?: OneOrMore<Summable<T>>;
  min?: OneOrMore<Path<T>>;
  max?: OneOrMore<Path<T>>;
  /** Keeps the groups that match, as in `{ count: gt(1) }` or `{ sum: { total: gte('100') } }`. */
  having?: Having<T>;
  /** Sorts groups by what they are grouped by, by `count`, or as in `{ sum: { total: 'desc' } }`. */
  orderBy?: { readonly [name: string]: Direction | { readonly [P in Path<T>]?: Direction } | undefined };
  /** The most groups to give. */
  limit?: number;
}

/** Looks for unknown keys, which the compiler does not do in a type that it infers. */
export type KnownAggregateOptions<T, Options> = {
  [Name in keyof Options]: Name extends 'where'
    ? KnownKeys<Options[Name], FilterKey<T>>
    : Name extends 'having'
      ? KnownAggregates<T, Options[Name], never>
      : Name extends 'orderBy'
        ? KnownAggregates<T, Options[Name], Path<T> | keyof Groups<T, Options>>
        : Name extends keyof AggregateOptions<T>
          ? unknown
          : Mistake<`${Name & string} is not an option of aggregate`>;
};

type KnownAggregates<T, Given, Others> = KnownKeys<Given, 'count' | Measure | Others> & {
  [M in keyof Given & Measure]?: KnownKeys<Given[M], Path<T>>;
};

type GroupEntry<Options> = Each<Options[keyof Options & 'groupBy']>;

type NamesIn<Entry> = Entry extends string ? Entry : keyof Entry & string;

/** The property that a name in `groupBy` stands for. */
type SourceOf<Entry, Name> = Entry extends string
  ? Extract<Entry, Name>
  : Name extends keyof Entry
    ? Entry[Name] extends Truncation<infer Property>
      ? Property
      : Entry[Name]
    : never;

type Groups<T, Options> = {
  [Name in NamesIn<GroupEntry<Options>>]: ValueAt<T, SourceOf<GroupEntry<Options>, Name>>;
};

type Aggregates<T, Options> = Flatten<
  Groups<T, Options> &
    (Options extends { count: true } ? { count: number } : unknown) & {
      -readonly [M in keyof Options & Measure]: { [P in Each<Options[M]> & string]: Measured<ValueAt<T, P>>[M] };
    }
>;

/** What `aggregate` gives: one object, or with `groupBy` one for each group. */
export type Aggregated<T, Options> = Options extends { groupBy: unknown }
  ? Aggregates<T, Options>[]
  : Aggregates<T, Options>;
