import { sql } from 'kysely';
import type { Statement } from '../engine/connection.js';
import { type Dialect, sqlCompiler } from '../engine/dialect/dialect.js';
import type { ColumnRef, ParameterSource, Sql } from '../engine/dialect/sql-parts.js';
import type { ColumnMeta, ColumnRole, EntityMeta, FieldMeta, RelationMeta } from '../entity/metadata.js';
import type { Join } from '../entity/resolve-joins.js';
import type { Schema } from '../entity/schema.js';
import { EntityError, QueryError } from '../errors.js';
import { encoder } from '../mapping/column-codec.js';
import { columnWriter, type Storer } from '../mapping/rows/binder.js';
import { type Copier, copier } from '../mapping/rows/copier.js';
import { hydrator, type RowBuilder } from '../mapping/rows/hydrator.js';
import type { Convert } from '../mapping/value-check.js';
import { isRecord } from '../mapping/value-kind.js';
import { unknownName } from '../validation/check-options.js';
import { hasDefault } from '../validation/defaults.js';
import { hasRules } from '../validation/validate.js';
import { checkedCopy, joinOfCopy, tableOf } from './model-copies.js';
import { PlanCache } from './plan-cache.js';

export interface Plan {
  statement: Statement;
  bind: ParameterSource<unknown[]>;
}

/** A column, with the conversions of its values made once for all calls. */
export interface Accessor {
  column: ColumnMeta;
  /** Stands for the column in a query's shape. */
  token: string;
  /** To the canonical value, for comparing. */
  encode: Convert;
  /** To the parameter, for storing. */
  write: Convert;
}

/** The entities of one database. A migration replaces them, and with them all that was compiled. */
export class Models {
  readonly plans = new PlanCache();
  readonly compile: ReturnType<typeof sqlCompiler>;
  readonly #models = new WeakMap<object, Model>();
  #modelCount = 0;
  /** True where these models serve the calls on one copy of an entity class, as `model-copies.ts` defines it. */
  #servesCopy = false;

  constructor(
    /** The entities that `connect` was given. */
    readonly schema: Schema,
    readonly dialect: Dialect,
    /** What hooks are called with. */
    readonly database: unknown,
  ) {
    this.compile = sqlCompiler(dialect);
  }

  /** The model of an entity class that `connect` was given, or of a copy of one. */
  of(target: unknown): Model {
    return this.#models.get(target as object) ?? this.#add(target);
  }

  /** Whether `of` would succeed. */
  accepts(target: unknown): boolean {
    try {
      this.of(target);
      return true;
    } catch (error) {
      if (error instanceof EntityError) {
        return false;
      }
      throw error;
    }
  }

  #add(target: unknown): Model {
    const connected = this.schema.entities.find((entity) => entity.class === target);
    const meta = connected ?? checkedCopy(target, this.schema);
    const owner = connected || this.#servesCopy ? this : this.#modelsForCopy();
    const model = new Model(meta, `${owner.#modelCount}:`, owner);
    owner.#modelCount++;
    owner.#models.set(meta.class, model);
    this.#models.set(meta.class, model);
    return model;
  }

  /** Plans refer to their classes. A copy gets a cache of its own, so that all of it can be collected after a reload. */
  #modelsForCopy(): Models {
    const models = new Models(this.schema, this.dialect, this.database);
    models.#servesCopy = true;
    return models;
  }
}

/** One entity, bound to one database. */
export class Model {
  readonly accessors = new Map<string, Accessor>();
  readonly key: readonly Accessor[];
  readonly roles: Partial<Record<ColumnRole, Accessor>> = {};
  readonly hydrate: RowBuilder;
  readonly copy: Copier | undefined;
  readonly storer: Storer;
  readonly defaulted: readonly FieldMeta[];
  /** The columns that the database may fill. */
  readonly generated: readonly ColumnMeta[];
  readonly hasRules: boolean;
  /** The columns that the quick update by key may write. Hooks, a version or timestamps leave an entity with none. */
  readonly plainColumns: ReadonlyMap<string, Accessor>;
  readonly dialect: Dialect;
  readonly #joins = new Map<unknown, Join>();

  constructor(
    readonly meta: EntityMeta,
    /** What the shapes of its queries start with. */
    readonly token: string,
    readonly models: Models,
  ) {
    this.dialect = models.dialect;
    this.storer = (column) => this.dialect.storer(meta, column);
    for (const [position, column] of meta.columns.entries()) {
      const encode = encoder(column, 'compare');
      const write = columnWriter(column, this.storer);
      const accessor = { column, token: `c${position}`, encode, write };
      this.accessors.set(column.property, accessor);
      if (column.role) {
        this.roles[column.role] = accessor;
      }
    }
    this.key = meta.primaryKey.map((column) => this.accessor(column.property));
    this.hydrate = hydrator({ entity: meta });
    this.copy = copier(meta);
    this.defaulted = meta.fields.filter(hasDefault);
    this.generated = meta.columns.filter(({ generated }) => generated !== undefined && generated !== 'uuid');
    this.hasRules = meta.columns.some(hasRules);
    this.plainColumns = new Map([...this.accessors].filter(([, { column }]) => updatesPlainly(meta, column)));
  }

  accessor(property: unknown): Accessor {
    const accessor = this.accessors.get(property as string);
    if (accessor) {
      return accessor;
    }
    const { columns } = this.field(property) as { columns: readonly ColumnMeta[] };
    throw this.error(`${property} is an embedded object. Name one of its fields, as in '${columns[0]!.property}'`);
  }

  field(property: unknown): FieldMeta {
    const field = this.meta.field(property as string);
    if (field) {
      return field;
    }
    if (this.meta.relations.some((relation) => relation.property === property)) {
      throw this.error(
        `${property} is a relation, not a column. Use its key column or include, or in a write, create or linkTo`,
      );
    }
    throw this.error(unknownName('property', property, this.accessors.keys()));
  }

  join(property: unknown): Join {
    return this.#joins.get(property) ?? this.#addJoin(property);
  }

  #addJoin(property: unknown): Join {
    const relation = relationOf(this.meta, property);
    if (!relation) {
      const known = this.meta.relations.map((each) => each.property);
      throw this.error(unknownName('relation', property, known));
    }
    const { entities, joins } = this.models.schema;
    const connected = entities.find(({ table }) => table === this.meta.table)!;
    const original = joins.get(relationOf(connected, property)!)!;
    const join =
      connected === this.meta
        ? original
        : joinOfCopy(this.meta, relation, original, (target) => this.models.of(target).meta);
    this.#joins.set(property, join);
    return join;
  }

  /** Whether a value is an instance of this entity's class, or of another copy of that class. */
  isInstance(value: unknown): boolean {
    return value instanceof this.meta.class || (isRecord(value) && tableOf(value.constructor) === this.meta.table);
  }

  ref(column: ColumnMeta, alias?: string): ColumnRef {
    return { entity: this.meta, column, sql: alias ? sql.id(alias, column.name) : sql.id(column.name) };
  }

  table(alias: string): Sql {
    return sql`${this.dialect.table(this.meta)} as ${sql.id(alias)}`;
  }

  /** `results` are the columns whose values it gives; `width` is for a SELECT, as in `Statement`. */
  compile(query: Sql, results: readonly ColumnMeta[] = [], width?: number): Plan {
    const { sql: text, bind } = this.models.compile(query);
    const exactIntegers = results.some(({ type }) => type === 'bigint' || type === 'decimal');
    return { statement: { sql: text, width, exactIntegers }, bind };
  }

  /** An INSERT, UPDATE or DELETE that gives these columns of each row, if there are any. */
  compileWrite(query: Sql, wanted: readonly ColumnMeta[]): Plan {
    this.checkWritable();
    const returnsToCount = wanted.length === 0 && this.dialect.writesIndirectly(this.meta);
    const results = returnsToCount ? this.meta.primaryKey : wanted;
    const { statement, bind } = this.compile(query, results, results.length || undefined);
    if (results.length === 0) {
      return { statement, bind };
    }
    const selected = results.map((column) => this.dialect.selected(this.ref(column)));
    const returning = this.models.compile(sql.join(selected)).sql;
    return { statement: { ...statement, sql: `${statement.sql} returning ${returning}`, returning }, bind };
  }

  checkWritable(): void {
    if (this.meta.readOnly) {
      throw this.error('it extends ReadOnlyEntity, so it cannot be written. Nothing was changed');
    }
  }

  /** Only a read-only entity can lack a key. */
  checkHasKey(what: string, remedy: string): void {
    if (this.key.length === 0) {
      throw this.error(`${what} needs a primary key, and it has none. ${remedy}, or mark a field with @PrimaryKey`);
    }
  }

  error(problem: string): QueryError {
    return new QueryError(`${this.meta.name}: ${problem}.`);
  }
}

/** Whether reading a column back can give another value than was written, such as '1.50' for '1.5'. */
export function isNormalizedOnRead(column: ColumnMeta): boolean {
  const { type, of } = column.items ?? column;
  return !column.codec && (type === 'decimal' || type === 'uuid' || of !== undefined);
}

function updatesPlainly({ hooks, columns, primaryKey }: EntityMeta, column: ColumnMeta): boolean {
  if (primaryKey.length > 1 || hooks.beforeUpdate || hooks.afterUpdate || hooks.afterLoad) {
    return false;
  }
  if (column.primary || column.role || column.path.length > 1 || hasRules(column) || isNormalizedOnRead(column)) {
    return false;
  }
  return !columns.some(({ role, generated }) => role === 'version' || role === 'updatedAt' || generated === 'always');
}

function relationOf({ relations }: EntityMeta, property: unknown): RelationMeta | undefined {
  return relations.find((relation) => relation.property === property);
}
