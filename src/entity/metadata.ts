import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from './markers.js';
import type { Codec, ColumnType, DateFormat, IndexOptions, ManyToManyOptions, ToOneOptions } from './options.js';
import type { Rules } from './rules.js';

/** A column that mirrorm fills itself. */
export type ColumnRole = 'createdAt' | 'updatedAt' | 'deletedAt' | 'version';

/** When a hook runs. */
export type HookEvent = `${'before' | 'after'}${'Insert' | 'Update' | 'Delete'}` | 'afterLoad';

export const HOOK_EVENTS: readonly HookEvent[] = [
  'beforeInsert',
  'afterInsert',
  'beforeUpdate',
  'afterUpdate',
  'beforeDelete',
  'afterDelete',
  'afterLoad',
];

interface FieldBase {
  /** The way from the described class to the field, with dots: `'address.city'`. */
  readonly property: string;
  /** The same as a list. */
  readonly path: readonly string[];
  /** The field's own name: `'city'`. */
  readonly key: string;
  /** The field may hold `null`. */
  readonly nullable: boolean;
  readonly declaredBy: Class;
}

/** A field that is stored in one column. */
export interface ColumnMeta extends FieldBase {
  readonly kind: 'column';
  /** The column's name in the database. */
  readonly name: string;
  /** For an array it is `json`, since an array is checked, compared and on SQLite stored as a JSON list. */
  readonly type: ColumnType;
  /** For an array: the type, the limits and the enum of each item. */
  readonly items: ColumnMeta | undefined;
  /** The PostgreSQL type as SQL spells it; for an array, that of an item. */
  readonly native: string | undefined;
  /** The column may hold NULL: the field is nullable, or an embedded object around it is. */
  readonly storesNull: boolean;
  readonly primary: boolean;
  readonly generated: 'increment' | 'uuid' | 'byDefault' | 'always' | undefined;
  /** The default of a column that is generated `byDefault`, or the formula of one that is generated `always`. */
  readonly sql: string | undefined;
  readonly role: ColumnRole | undefined;
  /** As declared; `undefined` for none. */
  readonly default: unknown;
  readonly unique: boolean;
  readonly index: boolean;
  readonly length: number | undefined;
  readonly precision: number | undefined;
  readonly scale: number | undefined;
  readonly enum: readonly (string | number)[] | undefined;
  readonly format: DateFormat | undefined;
  readonly codec: Codec | undefined;
  readonly renamedFrom: readonly string[];
  readonly rules: Readonly<Rules> | undefined;
  readonly schema: StandardSchemaV1 | undefined;
  readonly hidden: boolean;
  readonly of: (() => Class) | undefined;
  readonly list: boolean | undefined;
}

/** A field that holds an object whose own fields are columns of the same table. */
export interface EmbeddedMeta extends FieldBase {
  readonly kind: 'embedded';
  readonly class: Class;
  readonly construct: boolean;
  readonly fields: readonly FieldMeta[];
  /** Every column under this field, nested ones too. */
  readonly columns: readonly ColumnMeta[];
}

/** A stored field. */
export type FieldMeta = ColumnMeta | EmbeddedMeta;

/** A field that `include` fills. */
export interface RelationMeta {
  readonly kind: 'manyToOne' | 'oneToOne' | 'oneToMany' | 'manyToMany';
  readonly property: string;
  readonly target: () => Class;
  /** The properties of this class that hold the foreign key; empty where another table holds it. */
  readonly keys: readonly string[];
  /** The relation on the target that this one mirrors. */
  readonly inverse: string | undefined;
  readonly options: Readonly<ToOneOptions & ManyToManyOptions>;
  readonly declaredBy: Class;
}

/** What an index sorts by: a column, or SQL over column names. */
export type IndexPart =
  | { readonly column: ColumnMeta; readonly expression?: undefined; readonly descending: boolean }
  | { readonly column?: undefined; readonly expression: string; readonly descending: boolean };

/** An index declared with `@Index`. */
export interface IndexMeta extends Readonly<IndexOptions> {
  readonly parts: readonly IndexPart[];
  /** The columns among the parts. Those that an expression reads are not listed. */
  readonly columns: readonly ColumnMeta[];
}

/** A CHECK constraint declared on `@Entity`. */
export interface CheckMeta {
  readonly name: string | undefined;
  readonly sql: string;
}

/** Everything that a class declares, its base classes' share included. */
export interface ClassMeta {
  readonly class: Class;
  readonly name: string;
  /** What identifies the table: `users`, or with a schema `auth.users`. `undefined` for a class that is not an entity. */
  readonly table: string | undefined;
  /** The schema that the entity names, if it names one. */
  readonly schema: string | undefined;
  /** The table's name without its schema. */
  readonly bareTable: string | undefined;
  /** The class extends `ReadOnlyEntity`. Its primary key may be empty. */
  readonly readOnly: boolean;
  /** The table is named after the class, so a bundler that renames the class changes it. */
  readonly hasDerivedTable: boolean;
  /** Former values of `table`. */
  readonly renamedFrom: readonly string[];
  readonly construct: boolean;
  /** An adopted table may get helper indexes. */
  readonly helperIndexes: boolean;
  /** The stored fields as the class nests them. */
  readonly fields: readonly FieldMeta[];
  /** The same, flat. */
  readonly columns: readonly ColumnMeta[];
  readonly primaryKey: readonly ColumnMeta[];
  readonly relations: readonly RelationMeta[];
  readonly indexes: readonly IndexMeta[];
  readonly checks: readonly CheckMeta[];
  /** Method names, those of base classes first. */
  readonly hooks: Readonly<Partial<Record<HookEvent, readonly string[]>>>;
  /** Looks a field up by its property, such as `'address.city'`. */
  field(property: string): FieldMeta | undefined;
  /** Looks a column up by its name in the database. */
  column(name: string): ColumnMeta | undefined;
}

/** A class that has a table. */
export interface EntityMeta extends ClassMeta {
  readonly table: string;
  readonly bareTable: string;
}

export function isEntity(meta: ClassMeta): meta is EntityMeta {
  return meta.table !== undefined;
}

/** Whatever holds fields: a class, or an object embedded in one. */
export type FieldHolder = ClassMeta | EmbeddedMeta;

export function relationsOf(holder: FieldHolder): readonly RelationMeta[] {
  return 'relations' in holder ? holder.relations : [];
}

export function isToMany({ kind }: RelationMeta): boolean {
  return kind === 'oneToMany' || kind === 'manyToMany';
}

/** The embedded objects that hold a field, the outermost first. */
export function embeddedAround(meta: ClassMeta, { path }: FieldMeta): EmbeddedMeta[] {
  const around: EmbeddedMeta[] = [];
  for (let length = 1; length < path.length; length++) {
    around.push(meta.field(path.slice(0, length).join('.')) as EmbeddedMeta);
  }
  return around;
}

export function columnsOf(fields: readonly FieldMeta[]): ColumnMeta[] {
  return fields.flatMap((field) => (field.kind === 'column' ? field : field.columns));
}
