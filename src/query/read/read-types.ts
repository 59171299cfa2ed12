import type { LockMode } from '../../engine/options.js';
import type { IsClassLike, Related } from '../../entity/markers.js';
import type { Flatten, Path, RelationKey, ValueAt } from '../../entity/property-types.js';
import type { FilterKey, Where } from '../filter/filter-types.js';
import type { Skip } from '../filter/operators.js';
import type { Computed } from './compute.js';

/** Unless it says otherwise, NULL sorts last ascending and first descending. */
export type Direction = 'asc' | 'desc' | `${'asc' | 'desc'} nulls ${'first' | 'last'}`;

type ToOneKey<T> = { [K in RelationKey<T>]: NonNullable<T[K]> extends readonly unknown[] ? never : K }[RelationKey<T>];

/** Paths through to-one relations. Past the second relation, only the running program checks the rest of a path. */
type RelatedPath<T> = {
  [K in ToOneKey<T>]: `${K}.${Path<Related<T[K]>> | FartherPath<Related<T[K]>>}`;
}[ToOneKey<T>];

type FartherPath<T> = {
  [K in ToOneKey<T>]: `${K}.${Path<Related<T[K]>> | `${ToOneKey<Related<T[K]>>}.${string}`}`;
}[ToOneKey<T>];

type Ordering<T, Names> = { readonly [P in Path<T> | RelatedPath<T> | (Names & string)]?: Direction };

/**
 * What to sort by, the first one first: properties, paths such as `'author.name'`, and the `Names` of computed values.
 * The primary key breaks ties.
 */
export type OrderBy<T, Names = never> = Ordering<T, Names> | readonly Ordering<T, Names>[];

type AnyOrdering = Readonly<Record<string, Direction | undefined>>;

/** The values to work out for each row, under their names. */
export type Compute<T> = {
  readonly [name: string]: {
    [K in RelationKey<T>]: Computed<unknown, K, Where<Related<T[K]>> | Skip, FilterKey<Related<T[K]>>>;
  }[RelationKey<T>];
};

/** Options of `load`. */
export interface LoadOptions {
  /** Reads from the primary although there are replicas. */
  primary?: boolean;
  /** Ends the call with the signal's reason. PostgreSQL cancels the running statement. */
  signal?: AbortSignal;
}

/** What every read takes. */
export interface ScopeOptions extends LoadOptions {
  /** Also sees rows that are soft-deleted. */
  withDeleted?: boolean;
}

/** Options of one included relation. `limit` and `offset` count for each parent. */
export interface IncludeOptions<T> {
  where?: Where<T>;
  /** It may also name the include's own computed values. */
  orderBy?: OrderBy<T> | AnyOrdering | readonly AnyOrdering[];
  limit?: number;
  offset?: number;
  select?: readonly Path<T>[];
  omit?: readonly Path<T>[];
  compute?: Compute<T>;
  include?: Include<T>;
  withDeleted?: boolean;
}

/** The relations to load. */
export type Include<T> = { readonly [K in RelationKey<T>]?: boolean | IncludeOptions<Related<T[K]>> };

/** The compiler looks for unknown keys only in literals of a known type, and `I` is inferred. So this looks for them. */
export type CheckedInclude<T, I> = I & NoInfer<KnownRelations<T, I>>;

/** No value has this type, so the compiler's error shows its sentence. */
export interface Mistake<Sentence extends string> {
  readonly mistake: Sentence;
}

type KnownRelations<T, I> = {
  [K in keyof I]: K extends RelationKey<T>
    ? KnownOptions<Related<T[K]>, I[K]>
    : string extends K
      ? unknown
      : Mistake<`${K & string} is not a relation`>;
};

type KnownOptions<T, Options> = Options extends object
  ? { [Name in keyof Options]: KnownOption<T, Options, Name> }
  : unknown;

type KnownOption<T, Options, Name extends keyof Options> = Name extends 'include'
  ? KnownRelations<T, Options[Name]>
  : Name extends 'where'
    ? KnownKeys<Options[Name], FilterKey<T>>
    : Name extends 'orderBy'
      ? KnownOrder<Options[Name], keyof Ordering<T, ComputedNames<Options>>>
      : Name extends keyof IncludeOptions<T>
        ? unknown
        : Mistake<`${Name & string} is not an option of an include`>;

type ComputedNames<Options> = 'compute' extends keyof Options ? keyof NonNullable<Options['compute']> : never;

type KnownOrder<Order, Known> = Order extends readonly unknown[]
  ? { [At in keyof Order]: KnownKeys<Order[At], Known> }
  : KnownKeys<Order, Known>;

export type KnownKeys<Given, Known> =
  Given extends Record<string, unknown>
    ? {
        [K in keyof Given]: K extends Known
          ? unknown
          : string extends K
            ? unknown
            : Mistake<`${K & string} is not a property`>;
      }
    : unknown;

export type NoInclude = Record<never, never>;

/** The list in `omit`, if there is one. */
export type Omission<T> = readonly Path<T>[] | undefined;

/** Options of `find` and `findOrThrow`. */
export interface FindOptions<
  T,
  S extends Path<T> = never,
  I extends Include<T> = NoInclude,
  O = undefined,
  C = NoInclude,
> extends ScopeOptions {
  /** Gives plain objects with only these properties. */
  select?: readonly S[];
  /** Gives plain objects without these properties, and without hidden ones. */
  omit?: O;
  /** Adds counts and flags to each row, in the same statement. */
  compute?: C;
  include?: CheckedInclude<T, I>;
  /** Locks the rows until the transaction ends. */
  lock?: LockMode;
}

/** Options of `findOne`, `findAll` and `stream`. */
export interface FindAllOptions<
  T,
  S extends Path<T> = never,
  I extends Include<T> = NoInclude,
  O = undefined,
  C = NoInclude,
> extends FindOptions<T, S, I, O, C> {
  where?: NoInfer<Where<T>>;
  orderBy?: NoInfer<OrderBy<T, keyof C>>;
  limit?: number;
  offset?: number;
}

/** Options of `page`. It starts at an `offset` or `after` a cursor. */
export interface PageOptions<
  T,
  S extends Path<T> = never,
  I extends Include<T> = NoInclude,
  O = undefined,
  C = NoInclude,
  Total extends boolean = boolean,
> extends Omit<FindAllOptions<T, S, I, O, C>, 'lock'> {
  limit: number;
  /** The `next` of the page before. */
  after?: string | null;
  /** Also counts all matching rows. */
  total?: Total;
}

/** One page of results. */
export interface Page<Item> {
  items: Item[];
  /** The cursor for the page after this one; `null` at the end. */
  next: string | null;
  total?: number;
}

/** A page, which is sure to have its `total` where that option is `true`. */
export type PageOf<Item, Total> = [Total] extends [true] ? Page<Item> & { total: number } : Page<Item>;

/** What a read gives for one row, following `select`, `include`, `omit` and `compute`. */
export type Loaded<T, S = never, I = NoInclude, O = undefined, C = NoInclude> = keyof C extends never
  ? WithRelations<T, Chosen<T, S, O>, I>
  : WithRelations<T, Chosen<T, S, O>, I> & ComputedValues<C>;

type ComputedValues<C> = {
  -readonly [Name in keyof C]: NonNullable<C[Name]> extends Computed<infer Value, unknown, unknown, unknown>
    ? Value
    : never;
};

type WithRelations<T, Row, I> = keyof I extends never
  ? Row
  : Relations<T, I> & (true extends Reshapes<T, I> ? Omit<Row, keyof I> : Row);

/** Relations come first in `Loaded`, since of two array types the compiler calls the first one's methods. */
type Relations<T, I> = {
  -readonly [K in keyof I & keyof T as [I[K]] extends [true | object] ? K : never]-?: LoadedRelation<T[K], I[K]>;
};

/** Whether at any depth an include selects, or filters a to-one. The field then has another type than the declared. */
type Reshapes<T, I> = {
  [K in keyof I & keyof T]: I[K] extends { select: unknown } | { omit: unknown }
    ? true
    : I[K] extends { where: unknown }
      ? NonNullable<T[K]> extends readonly unknown[]
        ? ReshapesBelow<T[K], I[K]>
        : true
      : ReshapesBelow<T[K], I[K]>;
}[keyof I & keyof T];

type ReshapesBelow<Field, Options> = Options extends { include: infer Inner } ? Reshapes<Related<Field>, Inner> : false;

type Chosen<T, S, O> = O extends readonly (infer Omitted)[] ? Selected<T, Remaining<T, Omitted>> : Selected<T, S>;

type Selected<T, S> = [S] extends [never] ? T : Flatten<{ [P in S & string]: ValueAt<T, P> }>;

/** The paths that are left. An embedded object that loses a field gives its other fields by their paths. */
type Remaining<T, Omitted> = Exclude<
  Siblings<Path<T>, Holders<Omitted>>,
  Omitted | Holders<Omitted> | `${Omitted & string}.${string}`
>;

/** The embedded objects around a path: `'a' | 'a.b'` for `'a.b.c'`. */
type Holders<Paths, Prefix extends string = ''> = Paths extends `${infer Head}.${infer Rest}`
  ? `${Prefix}${Head}` | Holders<Rest, `${Prefix}${Head}.`>
  : never;

/** The paths that lie directly in the row, or in one of the opened embedded objects. */
type Siblings<Paths, Opened> = Paths extends unknown ? (Holders<Paths> extends Opened ? Paths : never) : never;

type LoadedRow<Field, Options> = Loaded<
  Related<Field>,
  Options extends { select: readonly (infer S)[] } ? S : never,
  Options extends { include: infer I } ? I : NoInclude,
  Options extends { omit: infer O } ? O : undefined,
  Options extends { compute: infer C } ? C : NoInclude
>;

type LoadedRelation<Field, Options> =
  NonNullable<Field> extends readonly unknown[]
    ? LoadedRow<Field, Options>[]
    : LoadedRow<Field, Options> | Extract<Field, null> | (Options extends { where: unknown } ? null : never);

/** A row's type with the relations that are loaded made optional again, so that they count as relations. */
export type Unloaded<T> = {
  [K in keyof T as IsClassLike<Related<T[K]>> extends true ? K : never]?: T[K];
};
