import type { IsClassLike, Related } from '../../../entity/markers.js';
import type { FieldKey, Key, RelationKey } from '../../../entity/property-types.js';
import type { InsertData, Patch } from '../write-types.js';
import type { Create, LinkTo } from './nested.js';

type OneOrMany<Item> = Item | readonly Item[];
type OneOrMore<Item> = Item | readonly [Item, ...Item[]];

/** A stored row, named by its key or its instance. Where `select` has reshaped a relation, its key is not known. */
type Stored<T> = IsClassLike<T> extends true ? Key<T> | T : string | number | bigint | object;

/** The relations that `link` may name. One that was included is no longer optional, so lists of objects count too. */
export type LinkKey<T> =
  RelationKey<T> | { [K in keyof T & string]: T[K] extends readonly object[] ? K : never }[keyof T & string];

/** The rows to link to. */
export type Linked<Field> = OneOrMany<Stored<Related<Field>>>;

type ToOneKey<T> = { [K in RelationKey<T>]: NonNullable<T[K]> extends readonly unknown[] ? never : K }[RelationKey<T>];

/** The to-one relations of `T` that lead to `Owner`. */
type KeyTo<T, Owner> = { [K in ToOneKey<T>]: Owner extends NonNullable<T[K]> ? K : never }[ToOneKey<T>];

/**
 * The fields that hold the foreign keys of some relations. The compiler cannot see what a decorator says, so for a
 * relation `author` it takes `authorId`. Without such a field it could be any, and run time checks what is missing.
 */
type ForeignKey<T, Relation> = Relation extends string
  ? `${Relation}Id` extends keyof T
    ? `${Relation}Id`
    : FieldKey<T>
  : never;

type WithOptional<Data, K> = Omit<Data, K & string> & Partial<Pick<Data, K & keyof Data>>;

type NewRelated<T, Owner> = T | NestedData<T, ForeignKey<T, KeyTo<T, Owner>>>;

type NestedWrite<Field, Owner> =
  NonNullable<Field> extends readonly unknown[]
    ? OneOrMore<Create<OneOrMany<NewRelated<Related<Field>, Owner>>> | LinkTo<Linked<Field>>>
    : Create<NewRelated<Related<Field>, Owner>> | LinkTo<Stored<Related<Field>>>;

type NestedWrites<T> = { readonly [K in RelationKey<T>]?: NestedWrite<T[K], T> };

/** The values for a new row, with `create` or `linkTo` for its relations. `Filled` are the fields that its owner sets. */
export type NestedData<T, Filled = never> = NestedWrites<T> &
  (
    | WithOptional<InsertData<T>, Filled>
    | (WithOptional<InsertData<T>, Filled | ForeignKey<T, ToOneKey<T>>> & WithSomeToOne<T>)
  );

type WithSomeToOne<T> = { [K in ToOneKey<T>]: { readonly [P in K]: object } }[ToOneKey<T>];

/** The values to change, with `create` or `linkTo` for relations. */
export type NestedPatch<T> = Patch<T> & NestedWrites<T>;
