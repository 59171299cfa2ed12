// Programs rely on this for their own decorators too. The browser entry does without it, for its size.
import 'reflect-metadata';

export { sql } from 'kysely';
export { type Config, type ConnectOptions, connect } from './database/connect.js';
export { Database } from './database/database.js';
export type { TransactionOptions } from './database/transaction.js';
export type { DriverConnection } from './engine/on-connect.js';
export type { Isolation, LockMode, QueryEvent } from './engine/options.js';
export {
  Column,
  CreatedAt,
  DeletedAt,
  Embedded,
  Entity,
  Index,
  PrimaryKey,
  UpdatedAt,
  Version,
} from './entity/decorators/decorators.js';
export {
  type ColumnDefinition,
  defineEntity,
  type EntityDefinition,
  type RelationDefinition,
} from './entity/decorators/define-entity.js';
export type { FieldDecorator } from './entity/decorators/field-check.js';
export {
  AfterDelete,
  AfterInsert,
  AfterLoad,
  AfterUpdate,
  BeforeDelete,
  BeforeInsert,
  BeforeUpdate,
} from './entity/decorators/hook-decorators.js';
export { ManyToMany, ManyToOne, OneToMany, OneToOne } from './entity/decorators/relation-decorators.js';
export { describe } from './entity/describe.js';
export type { Auto, AutoMark, Class, Ref, WithoutAuto } from './entity/markers.js';
export type { ClassMeta, ColumnMeta, EmbeddedMeta, FieldMeta, RelationMeta } from './entity/metadata.js';
export type { Codec, ColumnOptions, ColumnType, EntityOptions, IndexEntry, Naming } from './entity/options.js';
export type { FieldKey, Key, Path, RelationKey, ValueAt } from './entity/property-types.js';
export { ReadOnlyEntity } from './entity/read-only.js';
export type { Rules } from './entity/rules.js';
export {
  BusyError,
  CheckViolationError,
  ConnectionError,
  ConstraintError,
  DecodeError,
  EntityError,
  ForeignKeyViolationError,
  MigrationError,
  MirrormError,
  NotFoundError,
  NotNullViolationError,
  QueryError,
  StaleVersionError,
  TransactionError,
  UniqueViolationError,
  ValidationError,
  type ValidationIssue,
} from './errors.js';
export type { MigrateOptions, MigrationPlan, MigrationStep } from './migrate/migration-plan.js';
export type { Where } from './query/filter/filter-types.js';
export { at, includes, includesAny, type JsonAt, type ListMatch } from './query/filter/json-operators.js';
export {
  and,
  between,
  contains,
  endsWith,
  every,
  everyRow,
  type Group,
  gt,
  gte,
  has,
  like,
  lt,
  lte,
  ne,
  none,
  noneOf,
  not,
  type Operator,
  oneOf,
  or,
  type RelationFilter,
  type Skip,
  skip,
  some,
  startsWith,
  type TextMatch,
} from './query/filter/operators.js';
export { type RawColumns, type RawFilter, raw } from './query/filter/raw.js';
export type { Having } from './query/read/aggregate/aggregate-types.js';
export { type Truncation, truncate } from './query/read/aggregate/truncate.js';
export { type Computed, countOf, existsIn } from './query/read/compute.js';
export type { Compute, FindAllOptions, Include, Loaded, OrderBy, Page } from './query/read/read-types.js';
export { type Increment, increment } from './query/write/increment.js';
export { type Create, create, type LinkTo, linkTo } from './query/write/relations/nested.js';
export type { NestedData, NestedPatch } from './query/write/relations/relation-types.js';
export type { InsertData, Patch } from './query/write/write-types.js';
export { clone } from './validation/clone.js';
export { type ParseOptions, parse, schemaOf } from './validation/parse.js';
export { type Plain, plain } from './validation/plain.js';
export { defineRule } from './validation/rule-book.js';
export { type SerializeOptions, serialize } from './validation/serialize.js';
export { validate } from './validation/validate.js';
