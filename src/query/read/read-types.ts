import type { LockMode } from '../../engine/options.js';
import type { Related } from '../../entity/markers.js';
import type { Flatten, Path, PathTo, RelationKey, ValueAt } from '../../entity/property-types.js';
import type { Group, Operator, RelationFilter, TextMatch } from '../filter/operators.js';

type Operand<Value> = Value | (Value extends readonly (infer Item)[] ? readonly Item[] : never);

type ValueFilter<Value> =
  Operand<Value> | Operator<Operand<Value>> | (Value extends string ? TextMatch : never) | Group<ValueFilter<Value>>;

type RelatedFilter<Field> =
  | RelationFilter<
      NonNullable<Field> extends readonly unknown[] ? 'some' | 'none' | 'every' : 'has',
      Where<Related<Field>>
    >
  | Group<RelatedFilter<Field>>;

/** A filter. Its properties must all hold: a value means equals, and `null` means IS NULL. */
export type Where<T> =
  | {
      readonly [P in Path<T> | RelationKey<T>]?: P extends RelationKey<T>
        ? RelatedFilter<T[P]>
        : ValueFilter<ValueAt<T, P>>;
    }
  | Group<Where<T>>;

/** NULL sorts last ascending and first descending. */
export type Direction = 'asc' | 'desc';

type Ordering<T> = { readonly [P in Path<T>]?: Direction };

/** Properties to sort by, the first one first. The primary key breaks ties. */
export type OrderBy<T> = Ordering<T> | readonly Ordering<T>[];

/** What every read takes. */
export interface ScopeOptions {
  /** Also sees rows that are soft-deleted. */
  withDeleted?: boolean;
  /** Reads from the primary although there are replicas. */
  primary?: boolean;
}

/** Options of one included relation. `limit` and `offset` count for each parent. */
export interface IncludeOptions<T> {
  where?: Where<T>;
  orderBy?: OrderBy<T>;
  limit?: number;
  offset?: number;
  select?: readonly Path<T>[];
  include?: Include<T>;
  withDeleted?: boolean;
}

/** The relations to load. */
export type Include<T> = { readonly [K in RelationKey<T>]?: boolean | IncludeOptions<Related<T[K]>> };

/** The compiler looks for unknown keys only in literals of a known type, and `I` is inferred. */
type Known<T, I> = {
  [K in keyof I]: K extends RelationKey<T>
    ? I[K] extends object
      ? {
          [O in keyof I[K]]: O extends 'include'
            ? Known<Related<T[K]>, I[K][O]>
            : O extends keyof IncludeOptions<T>
              ? unknown
              : never;
        }
      : unknown
    : string extends K
      ? unknown
      : never;
};

export type NoInclude = Record<never, never>;

/** Options of `find` and `findOrThrow`. */
export interface FindOptions<T, S extends Path<T> = never, I extends Include<T> = NoInclude> extends ScopeOptions {
  /** Gives plain objects with only these properties. */
  select?: readonly S[];
  include?: I & NoInfer<Known<T, I>>;
  /** Locks the rows until the transaction ends. */
  lock?: LockMode;
}

/** Options of `findOne`, `findAll` and `stream`. */
export interface FindAllOptions<T, S extends Path<T> = never, I extends Include<T> = NoInclude>
  extends FindOptions<T, S, I> {
  where?: NoInfer<Where<T>>;
  orderBy?: NoInfer<OrderBy<T>>;
  limit?: number;
  offset?: number;
}

/** Options of `page`. */
export interface PageOptions<T, S extends Path<T> = never, I extends Include<T> = NoInclude>
  extends Omit<FindAllOptions<T, S, I>, 'offset' | 'lock'> {
  limit: number;
  /** The `next` of the page before. */
  after?: string | null;
  /** Also counts all matching rows. */
  total?: boolean;
}

/** One page of results. */
export interface Page<Item> {
  items: Item[];
  /** The cursor for the page after this one; `null` at the end. */
  next: string | null;
  total?: number;
}

/** What a read gives for one row, following `select` and `include`. */
export type Loaded<T, S = never, I = NoInclude> = keyof I extends never
  ? Selected<T, S>
  : Relations<T, I> & (true extends Reshapes<T, I> ? Omit<Selected<T, S>, keyof I> : Selected<T, S>);

/** Relations come first in `Loaded`, since of two array types the compiler calls the first one's methods. */
type Relations<T, I> = {
  -readonly [K in keyof I & keyof T as [I[K]] extends [true | object] ? K : never]-?: LoadedRelation<T[K], I[K]>;
};

/** Whether at any depth an include selects, or filters a to-one. The field then has another type than the declared. */
type Reshapes<T, I> = {
  [K in keyof I & keyof T]: I[K] extends { select: unknown }
    ? true
    : I[K] extends { where: unknown }
      ? NonNullable<T[K]> extends readonly unknown[]
        ? ReshapesBelow<T[K], I[K]>
        : true
      : ReshapesBelow<T[K], I[K]>;
}[keyof I & keyof T];

type ReshapesBelow<Field, Options> = Options extends { include: infer Inner } ? Reshapes<Related<Field>, Inner> : false;

type Selected<T, S> = [S] extends [never] ? T : Flatten<{ [P in S & string]: ValueAt<T, P> }>;

type LoadedRow<Field, Options> = Loaded<
  Related<Field>,
  Options extends { select: readonly (infer S)[] } ? S : never,
  Options extends { include: infer I } ? I : NoInclude
>;

type LoadedRelation<Field, Options> =
  NonNullable<Field> extends readonly unknown[]
    ? LoadedRow<Field, Options>[]
    : LoadedRow<Field, Options> | Extract<Field, null> | (Options extends { where: unknown } ? null : never);

type OneOrMore<P> = P | readonly P[];
type Each<Given> = Given extends readonly (infer P)[] ? P : Given;
type Summable<T> = OneOrMore<PathTo<T, number | bigint | string>>;

/** Options of `aggregate`. */
export interface AggregateOptions<T> extends ScopeOptions {
  where?: Where<T>;
  groupBy?: OneOrMore<Path<T>>;
  count?: boolean;
  sum?: Summable<T>;
  avg?: Summable<T>;
  min?: OneOrMore<Path<T>>;
  max?: OneOrMore<Path<T>>;
  /** Sorts groups by their properties, by `count`, or as in `{ sum: { total: 'desc' } }`. */
  orderBy?:
    | { readonly [P in Path<T> | 'count']?: Direction }
    | { readonly [A in 'sum' | 'avg' | 'min' | 'max']?: Ordering<T> };
  /** The most groups to give. */
  limit?: number;
}

type Widened<Value> = Value extends string ? string : Value extends bigint ? bigint : number;

type Aggregates<T, Options> = Flatten<
  { [P in Each<Options[keyof Options & 'groupBy']> & string]: ValueAt<T, P> } & (Options extends { count: true }
    ? { count: number }
    : unknown) & {
      -readonly [A in keyof Options & ('sum' | 'avg' | 'min' | 'max')]: {
        [P in Each<Options[A]> & string]: A extends 'sum'
          ? Widened<NonNullable<ValueAt<T, P>>>
          : (A extends 'avg' ? (NonNullable<ValueAt<T, P>> extends number ? number : string) : ValueAt<T, P>) | null;
      };
    }
>;

/** What `aggregate` gives: one object, or with `groupBy` one for each group. */
export type Aggregated<T, Options> = Options extends { groupBy: unknown }
  ? Aggregates<T, Options>[]
  : Aggregates<T, Options>;
