import type { IsClassLike, WithoutAuto } from '../../entity/markers.js';
import type { FieldKey, Flatten, Path, ValueAt } from '../../entity/property-types.js';
import type { Increment } from './increment.js';

type Identical<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;

/** A getter looks like a readonly field, so neither is demanded. */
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

/** Options of `upsert`. */
export interface UpsertOptions<T> {
  /** The unique properties that tell whether the row exists. */
  on: Path<T> | readonly Path<T>[];
  /** What to write to a row that exists. Default: the properties that the data gives. */
  update?: readonly Path<T>[];
}

/** Options of `delete` and `deleteMany`. */
export interface DeleteOptions {
  /** Removes rows of an entity with `@DeletedAt` for good, also those that are marked. */
  hard?: boolean;
}
