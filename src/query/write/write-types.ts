import type { IsClassLike, WithoutAuto } from '../../entity/markers.js';
import type { FieldKey, Flatten, Path, ValueAt } from '../../entity/property-types.js';
import type { Where } from '../filter/filter-types.js';
import type { everyRow } from '../filter/operators.js';
import type { CheckedInclude, Include, NoInclude } from '../read/read-types.js';
import type { Increment } from './increment.js';

type Identical<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;

/** The fields that an insert may leave out. Readonly ones are among them, since a getter has the same type. */
type OptionalKey<T> = {
  [K in FieldKey<T>]: null extends T[K]
    ? K
    : undefined extends T[K]
      ? K
      : '__auto' extends keyof T[K]
        ? K
        : Identical<Pick<T, K>, Readonly<Pick<T, K>>> extends true
          ? K
          : never;
}[FieldKey<T>];

type Input<Value> = Value extends unknown
  ? IsClassLike<Value> extends true
    ? Value | InsertData<Value>
    : Value
  : never;

/** The values for a new row. Nullable and `Auto` fields may be left out. */
export type InsertData<T> = Flatten<
  { readonly [K in Exclude<FieldKey<T>, OptionalKey<T>>]: Input<T[K]> } & {
    readonly [K in OptionalKey<T>]?: Input<WithoutAuto<T[K]>>;
  }
>;

type Incremented<Value> = Value extends number
  ? Increment<number>
  : Value extends bigint
    ? Increment<bigint>
    : string extends Value
      ? Increment<string>
      : never;

/** The values to change. A property that is `undefined` is left as it is. */
export type Patch<T> = { readonly [P in Path<T>]?: Input<ValueAt<T, P>> | Incremented<ValueAt<T, P>> };

/** The rows that a write may touch. A filter that says nothing is refused, so all rows are asked for by name. */
export type WriteFilter<T> = Where<T> | typeof everyRow;

/** Options of `insert`, and of the other writes that give instances. */
export interface InsertOptions<T, I extends Include<T> = NoInclude> {
  /** Relations to read into the result, in the write's own transaction. */
  include?: CheckedInclude<T, I>;
}

/** Options of `insertMany`. */
export interface InsertManyOptions<T, I extends Include<T> = NoInclude> extends InsertOptions<T, I> {
  /** Leaves out the rows that would break a unique constraint. The result then holds only the new rows. */
  onConflict?: 'ignore';
}

/** Options of `upsert`. */
export interface UpsertOptions<T, I extends Include<T> = NoInclude> extends InsertOptions<T, I> {
  /** The unique properties that tell whether the row exists. */
  on: NoInfer<Path<T> | readonly Path<T>[]>;
  /** What a row that exists gets: these properties of the data, or this patch. Default: all that the data gives. */
  update?: NoInfer<readonly Path<T>[] | Patch<T>>;
}

/** The option of the writes that name one row. */
export interface GuardOptions<T> {
  /** The row must also match this. One that does not is a `NotFoundError`. */
  where?: NoInfer<WriteFilter<T>>;
}

/** Options of `update` and `restore`. `Relations` is the row's type as `include` sees it. */
export interface UpdateOptions<T, I extends Include<Relations> = NoInclude, Relations = T>
  extends GuardOptions<T>,
    InsertOptions<Relations, I> {}

/** Options of `updateMany`. */
export interface UpdateManyOptions {
  /** Also changes rows that are soft-deleted. */
  withDeleted?: boolean;
}

/** Options of `deleteMany`. */
export interface DeleteManyOptions {
  /** Removes rows of an entity with `@DeletedAt` for good, also those that are marked. */
  hard?: boolean;
}

/** Options of `delete`. */
export interface DeleteOptions<T> extends DeleteManyOptions, GuardOptions<T> {}
