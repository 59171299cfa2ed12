// The entry for browsers: all that declares, checks and converts entities without a database.
// The operators are here because the hooks of an entity may import them. The types are those of index.ts.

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
export { defineEntity } from './entity/decorators/define-entity.js';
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
export { ReadOnlyEntity } from './entity/read-only.js';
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
} from './errors.js';
export {
  and,
  between,
  contains,
  endsWith,
  every,
  everyRow,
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
  oneOf,
  or,
  skip,
  some,
  startsWith,
} from './query/filter/operators.js';
export { increment } from './query/write/increment.js';
export { clone } from './validation/clone.js';
export { parse, schemaOf } from './validation/parse.js';
export { plain } from './validation/plain.js';
export { defineRule } from './validation/rule-book.js';
export { serialize } from './validation/serialize.js';
export { validate } from './validation/validate.js';
