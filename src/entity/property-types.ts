import type { ChecksNull, IsClassLike, Related, WithoutAuto } from './markers.js';

type DataKey<T> = {
  [K in keyof T & string]-?: 0 extends 1 & T[K]
    ? K
    : NonNullable<T[K]> extends (...args: never[]) => unknown
      ? never
      : K;
}[keyof T & string];

/** Without `strictNullChecks` every field allows undefined, and only its `?` tells. */
type IsOptional<T, K extends keyof T> = ChecksNull extends true
  ? undefined extends T[K]
    ? true
    : false
  : Record<never, never> extends Pick<T, K>
    ? true
    : false;

/** The relations of a class: its optional fields that hold instances. */
export type RelationKey<T> = {
  [K in DataKey<T>]: [IsOptional<T, K>, IsClassLike<Related<T[K]>>] extends [true, true] ? K : never;
}[DataKey<T>];

/** The stored fields of a class. */
export type FieldKey<T> = Exclude<DataKey<T>, RelationKey<T>>;

/** The stored fields of a class, and with dots those of its embedded objects. */
export type Path<T, Depth extends unknown[] = []> = {
  [K in FieldKey<T>]:
    | K
    | (Depth['length'] extends 4
        ? never
        : IsClassLike<NonNullable<T[K]>> extends true
          ? `${K}.${Path<NonNullable<T[K]>, [...Depth, 0]>}`
          : never);
}[FieldKey<T>];

/** The type of the value at a path. */
export type ValueAt<T, P> = P extends keyof T
  ? WithoutAuto<Exclude<T[P], undefined>>
  : P extends `${infer Head extends keyof T & string}.${infer Rest}`
    ? ValueAt<NonNullable<T[Head]>, Rest> | Extract<T[Head], null>
    : never;

/** The paths whose values are of a type. */
export type PathTo<T, Value> = { [P in Path<T>]: NonNullable<ValueAt<T, P>> extends Value ? P : never }[Path<T>];

/** A primary key: its value, or an object of exactly its properties. A field named `id` is taken to be the key. */
export type Key<T> =
  | T[keyof T & 'id']
  | NonNullable<ValueAt<T, 'id' extends keyof T ? 'id' : FieldKey<T>>>
  | { readonly [K in FieldKey<T>]?: NonNullable<ValueAt<T, K>> };

/** The same type, shown by editors as one object in place of an intersection. */
export type Flatten<T> = { [K in keyof T]: T[K] } & unknown;
