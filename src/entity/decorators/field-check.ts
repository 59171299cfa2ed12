import type { ColumnValues, ValueNames } from '../column-types.js';
import type { ChecksNull, Class, IsClassLike, Related, WithoutAuto } from '../markers.js';
import type { ColumnType } from '../options.js';

/** Nothing is assignable to this, so the compiler prints the sentence. */
export interface Mismatch<Sentence extends string> {
  mirrorm: Sentence;
}

type Require<Holds, Sentence extends string> = Holds extends true ? unknown : Mismatch<Sentence>;
type Fits<A, B> = [A] extends [B] ? true : false;

/** Without `strictNullChecks` every type allows null and undefined, so nothing can be asked about either. */
type IfStrict<Check> = ChecksNull extends true ? Check : unknown;

type NullCheck<Field, Options> = Options extends { nullable: true }
  ? Require<Fits<null, Field>, 'this is nullable, so add | null to the type of the field'>
  : unknown extends Field
    ? unknown
    : null extends Field
      ? Mismatch<'the field allows null, so add { nullable: true } or remove | null'>
      : unknown;

/** A stored object must not be optional, because the types of queries treat every optional object as a relation. */
type StoredCheck<Field, Options> = IfStrict<NullCheck<Field, Options>> &
  (Options extends { schema: { '~standard': { types?: { output: infer Output } | undefined } } }
    ? Require<Fits<Output, Field>, 'the field must have the type that the schema gives'>
    : unknown) &
  IfStrict<
    [undefined, IsClassLike<Related<Field>>] extends [Field, true]
      ? Mismatch<'only relations are optional objects, so mark this field with ! and not with ?'>
      : unknown
  >;

type EnumValue<Values> = Values extends readonly (infer Value)[] ? Value : Values[keyof Values];

type ValueCheck<Value, Type, Options> = Options extends { codec: { decode(stored: never): infer Decoded } }
  ? Require<Fits<Decoded, Value>, 'the field must have the type that the codec decodes to'>
  : Options extends { array: true }
    ? [Value] extends [readonly (infer Item)[]]
      ? ItemCheck<Item, Type, Options>
      : Mismatch<'this is an array, so add [] to the type of the field'>
    : ItemCheck<Value, Type, Options>;

type ItemCheck<Value, Type, Options> = TypeCheck<Value, Type, Options> &
  (Options extends { enum: infer Values }
    ? Require<Fits<EnumValue<Values>, Value>, 'the type of the field must allow every value of the enum'>
    : unknown);

type TypeCheck<Value, Type, Options> = [Type] extends [ColumnType]
  ? [Type, Value, 'of'] extends ['blob', { readUInt8: unknown }, Exclude<'of', keyof Options>]
    ? Mismatch<'a blob is read as Uint8Array: add { of: Buffer } to get a Buffer'>
    : Require<Fits<Value, ColumnValues[Type]>, `a column of type ${Type} needs a field of type ${ValueNames[Type]}`>
  : unknown;

type RelationCheck<Field, Value, Sentence extends string> = Require<
  Fits<undefined, Field>,
  'a relation is undefined until it is included, so mark the field with ?'
> &
  Require<Fits<Value, NonNullable<Field>>, Sentence>;

type ToOneCheck<Owner, Field, Target, Via> = [Via] extends [keyof Owner]
  ? null extends Owner[Via]
    ? Require<Fits<null, Field>, 'the key is nullable, so add | null to the type of the field'>
    : unknown
  : Require<Fits<Via, keyof Target>, 'the key must name a property of this class'>;

/** What a decorator expects of its field. */
export type Expectation =
  | { column: ColumnType | undefined; options: unknown }
  | { embedded: unknown; options: unknown }
  | { toOne: unknown; via: string }
  | { toMany: unknown };

type Check<Owner, Field, Expected> = 0 extends 1 & Field
  ? unknown
  : Expected extends { column: infer Type; options: infer Options }
    ? StoredCheck<Field, Options> & ValueCheck<WithoutAuto<Exclude<Field, null | undefined>>, Type, Options>
    : Expected extends { embedded: infer Value; options: infer Options }
      ? StoredCheck<Field, Options> &
          Require<Fits<Value, NonNullable<Field>>, 'the field must have the type of the embedded class'>
      : Expected extends { toOne: infer Target; via: infer Via }
        ? RelationCheck<Field, Target, 'the field must be Ref<the related class>'> &
            ToOneCheck<Owner, Field, Target, Via>
        : Expected extends { toMany: infer Target }
          ? RelationCheck<Field, Target[], 'the field must be an array of the related class'>
          : never;

type DecoratedCheck<Target, Context, Expected> =
  Context extends ClassFieldDecoratorContext<infer Owner, infer Field>
    ? Check<Owner, Field, Expected>
    : Context extends keyof Target
      ? Check<Target, Target[Context], Expected>
      : Require<Fits<Context, string | symbol>, 'this decorates fields only'>;

/**
 * A legacy and a standard field decorator in one, which does not compile on a field of the wrong type. It has one
 * signature for both, because with overloads the compiler may report only why the last one failed.
 */
export type FieldDecorator<Expected extends Expectation> = <Target, Context extends string | symbol | object>(
  target: Target,
  keyOrContext: Context & DecoratedCheck<Target, Context, Expected>,
) => void;

/** A legacy and a standard class decorator in one. */
export type EntityDecorator = (target: Class, context?: ClassDecoratorContext) => void;

/** A legacy and a standard method decorator in one. */
export interface HookDecorator {
  (target: object, key: string, descriptor: PropertyDescriptor): void;
  (method: (db: never) => unknown, context: ClassMethodDecoratorContext): void;
}
