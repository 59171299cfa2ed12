import type { Class } from '../markers.js';
import type { ColumnRole } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexEntry,
  IndexOptions,
  ManagedOptions,
  PrimaryKeyOptions,
} from '../options.js';
import { classDecorator, memberDecorator, refuseExtraArguments } from './calling-conventions.js';
import { declarationsOn, guardInheritedJson } from './declarations.js';
import type { EntityDecorator, FieldDecorator, Mismatch } from './field-check.js';

type NoOptions = Record<never, never>;

/** Infers the options as they are written, and makes each unknown one a type error that names it. */
type Only<Options, Known> = Options & {
  [K in Exclude<keyof Options, keyof Known> & string]: Mismatch<`${K} is not an option`>;
};

/** `Listed[ColumnType]` is `ColumnType`, but a type error prints it as the list of the types, not by its name. */
type Listed = { [Type in ColumnType]: Type };

interface ColumnFactory<Known> {
  <Type extends Listed[ColumnType], const Options extends Known | NoOptions = NoOptions>(
    type: Type,
    options?: Only<Options, Known> & Known,
  ): FieldDecorator<{ column: Type; options: Options }>;
  // No valid type gets this far. The list is here because the compiler may report only why the last signature failed.
  <const Options extends Known | NoOptions = NoOptions>(
    options?: (Only<Options, Known> & Known & object) | (Options extends string ? Listed[ColumnType] : never),
  ): FieldDecorator<{ column: undefined; options: Options }>;
}

type ManagedFactory<Type extends ColumnType, Options = NoOptions> = (
  options?: ManagedOptions,
) => FieldDecorator<{ column: Type; options: Options }>;

/**
 * Gives a class a table, by default named after the class in snake_case.
 *
 * @example
 * @Entity('posts')
 * class Post {}
 */
export function Entity(table?: string, options?: EntityOptions): EntityDecorator;
export function Entity(options: EntityOptions): EntityDecorator;
export function Entity(...args: unknown[]): EntityDecorator {
  const [table, options] = nameAndOptions<string>('Entity', args);
  return classDecorator('Entity', (target) => {
    declarationsOn(target).entity = { table, options };
    guardInheritedJson(target);
  });
}

/**
 * An index over properties, each ascending unless it says otherwise, and over SQL expressions.
 *
 * @example
 * @Index(['authorId', { createdAt: 'desc' }])
 * @Index({ expression: 'lower(slug)' }, { unique: true })
 * class Post {}
 */
export function Index(properties: IndexEntry | readonly IndexEntry[], options: IndexOptions = {}): EntityDecorator {
  return classDecorator('Index', (target) => {
    // Class decorators apply from the bottom up, so this keeps the indexes in the order in which they are written.
    declarationsOn(target).indexes.unshift({ properties: [properties].flat(), options });
  });
}

/** The arguments of a decorator that takes a name, options, or a name and then options. */
function nameAndOptions<Name>(decorator: string, args: readonly unknown[]): [Name | undefined, object] {
  const startsWithOptions = typeof args[0] === 'object';
  refuseExtraArguments(decorator, args, startsWithOptions ? 1 : 2);
  const [name, options = {}] = startsWithOptions ? [undefined, args[0]] : args;
  return [name as Name | undefined, options as object];
}

function columnFactory(decorator: string, primary: boolean) {
  return (...args: unknown[]) => {
    const [type, options] = nameAndOptions<ColumnType>(decorator, args);
    return memberDecorator({ kind: 'column', type, options, primary });
  };
}

/**
 * Stores a field in a column, NOT NULL unless `nullable`. Without a type, the field's own is reflected.
 *
 * @example
 * @Column('integer', { nullable: true }) age!: number | null;
 */
export const Column: ColumnFactory<ColumnOptions> = columnFactory('Column', false);

/** A key column. A sole `integer` key counts up, a sole `uuid` key is generated, and several make a composite key. */
export const PrimaryKey: ColumnFactory<PrimaryKeyOptions> = columnFactory('PrimaryKey', true);

function managedFactory(decorator: string, role: ColumnRole) {
  return (...args: [options?: ManagedOptions]) => {
    refuseExtraArguments(decorator, args, 1);
    const [options = {}] = args;
    return memberDecorator({ kind: 'column', type: undefined, options, role });
  };
}

/** The time of the insert. */
export const CreatedAt: ManagedFactory<'datetime'> = managedFactory('CreatedAt', 'createdAt');

/** The time of the latest write. */
export const UpdatedAt: ManagedFactory<'datetime'> = managedFactory('UpdatedAt', 'updatedAt');

/** Makes `delete` mark the row instead of removing it. Reads leave marked rows out. */
export const DeletedAt: ManagedFactory<'datetime', { nullable: true }> = managedFactory('DeletedAt', 'deletedAt');

/** Counts writes, so that writing an outdated instance is a `StaleVersionError`. */
export const Version: ManagedFactory<'integer'> = managedFactory('Version', 'version');

/** Stores the columns of another class in this table, under a prefix. */
export function Embedded<T, const Options extends EmbeddedOptions = NoOptions>(
  target: () => Class<T>,
  options?: Only<Options, EmbeddedOptions>,
): FieldDecorator<{ embedded: T; options: Options }> {
  return memberDecorator({ kind: 'embedded', target: target as () => Class, options: options ?? {} });
}
