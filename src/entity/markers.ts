/** A class whose instances are `T`. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** What `Auto` adds to a type. It exists for the compiler only. */
export interface AutoMark {
  readonly __auto?: never;
}

/**
 * Marks a field that inserts may leave out: a generated key, or a column with a default.
 *
 * @example
 * @PrimaryKey('integer') id!: Auto<number>;
 */
export type Auto<T> = T extends null | undefined ? T : T & AutoMark;

/** `T` without its `Auto` mark. */
export type WithoutAuto<T> = T extends unknown ? ('__auto' extends keyof T ? Unmarked<T> : T) : never;

type Unmarked<T> = T extends AutoMark & infer Value ? Value : T;

/**
 * The type of a to-one relation. It keeps the class out of emitted decorator metadata, so that modules whose
 * entities import each other load in any order.
 *
 * @example
 * @ManyToOne(() => User, 'authorId') author?: Ref<User>;
 */
export type Ref<T> = T;

/** The class in a relation's type. */
export type Related<Field> = NonNullable<Field> extends readonly (infer Item)[] ? Item : NonNullable<Field>;

/** Whether a type is a class or an interface. Unlike type literals and records, those have no index signature. */
export type IsClassLike<T> = 0 extends 1 & T
  ? false
  : [T] extends [
        string | number | bigint | boolean | null | Date | Uint8Array | readonly unknown[] | Record<string, unknown>,
      ]
    ? false
    : [T] extends [object]
      ? keyof T extends never
        ? false
        : true
      : false;

/** Whether the project compiles with `strictNullChecks`. */
export type ChecksNull = null extends string ? false : true;
