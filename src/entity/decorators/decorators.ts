import type { Class } from '../markers.js';
import type { ColumnRole } from '../metadata.js';
import type {
  ColumnOptions,
  ColumnType,
  EmbeddedOptions,
  EntityOptions,
  IndexOptions,
  ManagedOptions,
  PrimaryKeyOptions,
} from '../options.js';
import { declarationsOn, hideInherited, memberDecorator } from './declarations.js';
import type { EntityDecorator, FieldDecorator } from './field-check.js';

type NoOptions = Record<never, never>;
type Only<Options, Known> = Options & Record<Exclude<keyof Options, keyof Known>, never>;

interface ColumnFactory<Known> {
  <Type extends ColumnType, const Options extends Known | NoOptions = NoOptions>(
    type: Type,
    options?: Only<Options, Known> & Known,
  ): FieldDecorator<{ column: Type; options: Options }>;
  <const Options extends Known | NoOptions = NoOptions>(
    options?: Only<Options, Known> & Known & object,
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
export function Entity(first?: string | EntityOptions, options: EntityOptions = {}): EntityDecorator {
  return (target) => {
    declarationsOn(target).entity =
      typeof first === 'object' ? { table: undefined, options: first } : { table: first, options };
    hideInherited(target);
  };
}

/** An index over one or more properties: `@Index(['authorId', 'slug'], { unique: true })`. */
export function Index(properties: string | readonly string[], options: IndexOptions = {}): EntityDecorator {
  return (target) => {
    // Class decorators apply from the bottom up.
    declarationsOn(target).indexes.unshift({ properties: [properties].flat(), options });
  };
}

function columnFactory(primary: boolean) {
  return (first?: ColumnType | object, options: object = {}) =>
    typeof first === 'object'
      ? memberDecorator({ kind: 'column', type: undefined, options: first, primary })
      : memberDecorator({ kind: 'column', type: first, options, primary });
}

/**
 * Stores a field in a column, NOT NULL unless `nullable`. Without a type, the field's own is reflected.
 *
 * @example
 * @Column('integer', { nullable: true }) age!: number | null;
 */
export const Column: ColumnFactory<ColumnOptions> = columnFactory(false);

/** A key column. A sole `integer` key counts up, a sole `uuid` key is generated, and several make a composite key. */
export const PrimaryKey: ColumnFactory<PrimaryKeyOptions> = columnFactory(true);

function managedFactory(role: ColumnRole) {
  return (options: ManagedOptions = {}) => memberDecorator({ kind: 'column', type: undefined, options, role });
}

/** The time of the insert. */
export const CreatedAt: ManagedFactory<'datetime'> = managedFactory('createdAt');

/** The time of the latest write. */
export const UpdatedAt: ManagedFactory<'datetime'> = managedFactory('updatedAt');

/** Makes `delete` mark the row instead of removing it. Reads leave marked rows out. */
export const DeletedAt: ManagedFactory<'datetime', { nullable: true }> = managedFactory('deletedAt');

/** Counts writes, so that writing an outdated instance is a `StaleVersionError`. */
export const Version: ManagedFactory<'integer'> = managedFactory('version');

/** Stores the columns of another class in this table, under a prefix. */
export function Embedded<T, const Options extends EmbeddedOptions = NoOptions>(
  target: () => Class<T>,
  options?: Only<Options, EmbeddedOptions>,
): FieldDecorator<{ embedded: T; options: Options }> {
  return memberDecorator({ kind: 'embedded', target: target as () => Class, options: options ?? {} });
}
