import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { ColumnValues } from './column-types.js';
import type { Class } from './markers.js';
import type { Rules } from './rules.js';

/** The name of a column type. */
export type ColumnType = keyof ColumnValues;

export const DATE_FORMATS = ['iso', 'sql', 'sqlms', 'sqlmstz', 'sqlus', 'django', 'unix', 'unixms'] as const;

/**
 * How SQLite stores a `datetime`.
 * - `iso`: `2026-01-02T03:04:05.000Z`
 * - `sql`: `2026-01-02 03:04:05`, with three more digits if there is a fraction
 * - `sqlms`: `2026-01-02 03:04:05.000`
 * - `sqlmstz`: `2026-01-02 03:04:05.000 +00:00`
 * - `sqlus`: `2026-01-02 03:04:05.000000`
 * - `django`: `2026-01-02 03:04:05`, with six more digits if there is a fraction
 * - `unix` and `unixms`: seconds or milliseconds since 1970
 */
export type DateFormat = (typeof DATE_FORMATS)[number];

export const NAMINGS = ['snake_case', 'camelCase', 'PascalCase'] as const;

/** How the name of a column follows from its property: `created_at`, `createdAt` or `CreatedAt`. */
export type Naming = (typeof NAMINGS)[number];

/** Converts between a field's own type and the value of its column type. It never sees `null`. */
export interface Codec<Value = unknown, Stored = unknown> {
  encode(value: Value): Stored;
  decode(stored: Stored): Value;
}

/** A former name, or all of them from the oldest on. */
export type FormerNames = string | readonly string[];

/** Options of `@Column`. */
export interface ColumnOptions {
  /** The column's name. Default: the property in the entity's `naming`. */
  name?: string;
  nullable?: boolean;
  /** A value, `'now'` for `datetime` and `date`, or a function that is called for each insert. */
  default?: unknown;
  unique?: boolean;
  index?: boolean;
  /** The most characters that a `text` may hold. */
  length?: number;
  /** The most digits that a `decimal` may hold. */
  precision?: number;
  /** The digits of a `decimal` after the point. A value with more is refused, never rounded. */
  scale?: number;
  /** The allowed values: a list, or a TypeScript enum. */
  enum?: readonly (string | number)[] | Readonly<Record<string, string | number>>;
  format?: DateFormat;
  codec?: Codec;
  renamedFrom?: FormerNames;
  rules?: Rules;
  /** A Standard Schema, as from Zod or Valibot, that the value must pass. It must be synchronous. */
  schema?: StandardSchemaV1;
  /** Keeps the value out of `serialize` and `JSON.stringify`, and `parse` from setting it. */
  hidden?: boolean;
  /** The class that a `json` value, or each item of it, is revived into; `Buffer` for a `blob`. */
  of?: Class | (() => Class);
  /** Whether a `json` value must be an array, or must not. Untrusted input could otherwise give either. */
  list?: boolean;
  /** The field is an array of the column's type. `length`, `precision`, `scale`, `enum` and `native` describe an item. */
  array?: boolean;
  /** The PostgreSQL type as SQL spells it, such as `'inet'`. With `enum` it names an enum type. SQLite ignores it. */
  native?: string;
  /** The database supplies the value: where an insert leaves it out, or always (a computed column). */
  generated?: 'byDefault' | 'always';
  /** The SQL expression that a `generated` column gets its value from: its default, or its formula. */
  sql?: string;
}

/** Options of `@PrimaryKey`. */
export interface PrimaryKeyOptions extends Omit<ColumnOptions, 'nullable' | 'generated' | 'array'> {
  /** `false` for a sole `integer` or `uuid` key that the application supplies. */
  generated?: false | 'byDefault';
}

/** Options of `@CreatedAt`, `@UpdatedAt`, `@DeletedAt` and `@Version`. */
export type ManagedOptions = Pick<ColumnOptions, 'name' | 'index' | 'format' | 'native' | 'renamedFrom' | 'hidden'>;

/** Options of `@Entity`. */
export interface EntityOptions {
  /** The PostgreSQL schema of the table. On SQLite it is a part of the table's name: `auth.users`. */
  schema?: string;
  /** How columns without a `name` are named. Default: `'snake_case'`. */
  naming?: Naming;
  renamedFrom?: FormerNames;
  /** CHECK constraints as SQL over column names: by name, or as a list. */
  checks?: Readonly<Record<string, string>> | readonly string[];
  /** `false` makes instances without calling the constructor. */
  construct?: boolean;
  /**
   * Lets mirrorm add its helper indexes to a SQLite table that it did not make. Without them, it must read an indexed
   * column whole before it relies on the index. Tables that mirrorm made have them anyway.
   */
  helperIndexes?: boolean;
}

/** One entry of an index: a property, a property with its direction, or SQL over column names. */
export type IndexEntry =
  string | Readonly<Record<string, 'asc' | 'desc'>> | { readonly expression: string; readonly order?: 'asc' | 'desc' };

/** Options of `@Index`. */
export interface IndexOptions {
  name?: string;
  unique?: boolean;
  /** SQL over column names that makes the index partial. */
  where?: string;
  /** A PostgreSQL index method, such as `'gin'`. SQLite makes an ordinary index. */
  using?: string;
}

/** Options of `@Embedded`. */
export interface EmbeddedOptions {
  /** What its column names start with. Default: the property in the entity's `naming`, and in snake_case then `_`. */
  prefix?: string;
  /** The field is `null` when all of its columns are NULL. */
  nullable?: boolean;
  /** The former prefix. */
  renamedFrom?: FormerNames;
}

/** What happens to a row when the row that it points at is deleted, or gets another key. */
export type OnDelete = 'no action' | 'restrict' | 'cascade' | 'set null';

/** Options of `@ManyToOne`, and of `@OneToOne` on the side that holds the key. */
export interface ToOneOptions {
  /** Default: `'no action'`, which refuses the delete. */
  onDelete?: OnDelete;
  /** What follows when the referenced key changes. Default: `'no action'`, which refuses the change. */
  onUpdate?: OnDelete;
  /** Checks the key when the transaction commits, not after each statement. */
  deferrable?: boolean;
  /** The unique properties that the key points at. Default: the primary key. */
  references?: string | readonly string[];
  /** `false` leaves the key without an index. */
  index?: boolean;
  /** `false` makes no foreign-key constraint, for an existing table that has none. */
  constraint?: boolean;
}

/** Options of `@ManyToMany`. */
export interface ManyToManyOptions {
  /** The link table's name. Default: this table's name and the property, as in `post_tags`. */
  table?: string;
  /** The link table's former name. */
  renamedFrom?: FormerNames;
  /** The relation on the other class that owns the links. */
  inverse?: string;
  /** Your own link entity, with a `@ManyToOne` to each side. */
  through?: () => Class;
  /** The link entity's relation to this class, where several could be meant. */
  from?: string;
  /** The link entity's relation to the other class, where several could be meant. */
  to?: string;
}
