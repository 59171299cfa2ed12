import { sql } from 'kysely';
import type { Statement } from '../engine/connection.js';
import { type Dialect, sqlCompiler } from '../engine/dialect/dialect.js';
import type { ColumnRef, ParameterSource, Sql } from '../engine/dialect/sql-parts.js';
import { isClass, scanOnce } from '../entity/describe.js';
import type { ColumnMeta, ColumnRole, EntityMeta, FieldMeta } from '../entity/metadata.js';
import { className } from '../entity/naming.js';
import type { Join } from '../entity/resolve-joins.js';
import type { Schema } from '../entity/schema.js';
import { EntityError, QueryError } from '../errors.js';
import { columnWriter, type Storer } from '../mapping/binder.js';
import { encoder } from '../mapping/column-codec.js';
import { copier } from '../mapping/copier.js';
import { hydrator, type RowBuilder } from '../mapping/hydrator.js';
import type { Convert } from '../mapping/value-check.js';
import { isRecord, kindOf } from '../mapping/value-kind.js';
import { unknownName } from '../validation/check-options.js';
import { hasDefault } from '../validation/defaults.js';
import { hasRules } from '../validation/validate.js';
import { PlanCache } from './plan-cache.js';

export interface Plan {
  statement: Statement;
  bind: ParameterSource<unknown[]>;
}

/** A column with what each call needs of it. */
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
  readonly #models = new Map<unknown, Model>();

  constructor(
    readonly schema: Schema,
    readonly dialect: Dialect,
    /** What hooks are called with. */
    readonly database: unknown,
  ) {
    this.compile = sqlCompiler(dialect);
  }

  of(target: unknown): Model {
    return this.#models.get(target) ?? this.#add(target);
  }

  #add(target: unknown): Model {
    const { entities } = this.schema;
    const position = entities.findIndex((entity) => entity.class === target);
    if (position < 0) {
      throw unknownEntity(target, entities);
    }
    const model = new Model(entities[position]!, `${position}:`, this);
    this.#models.set(target, model);
    return model;
  }
}

/** One entity, bound to one database. */
export class Model {
  readonly accessors = new Map<string, Accessor>();
  readonly key: readonly Accessor[];
  readonly roles: Partial<Record<ColumnRole, Accessor>> = {};
  readonly hydrate: RowBuilder;
  readonly copy: ReturnType<typeof copier>;
  readonly storer: Storer;
  readonly defaulted: readonly FieldMeta[];
  /** The columns that the database may fill. */
  readonly generated: readonly ColumnMeta[];
  readonly hasRules: boolean;
  /** The columns whose update takes nothing but their encoding; none if the entity as a whole takes more. */
  readonly plainColumns: ReadonlyMap<string, Accessor>;
  readonly dialect: Dialect;

  constructor(
    readonly meta: EntityMeta,
    /** What the shapes of its queries start with. */
    readonly token: string,
    readonly models: Models,
  ) {
    this.dialect = models.dialect;
    this.storer = (column) => this.dialect.storer(meta, column);
    for (const [position, column] of meta.columns.entries()) {
      const [encode, write] = [encoder(column, 'compare'), columnWriter(column, this.storer)];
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
      throw this.error(`${property} is a relation, not a column. Use its key column, include, or link`);
    }
    throw this.error(unknownName('property', property, this.accessors.keys()));
  }

  join(property: unknown): Join {
    const { relations } = this.meta;
    const relation = relations.find((candidate) => candidate.property === property);
    if (!relation) {
      throw this.error(
        unknownName(
          'relation',
          property,
          relations.map((each) => each.property),
        ),
      );
    }
    return this.models.schema.joins.get(relation)!;
  }

  /** Whether a value is an instance of this entity's class, or of another copy of that class. */
  isInstance(value: unknown): boolean {
    if (value instanceof this.meta.class) {
      return true;
    }
    const owner = isRecord(value) ? value.constructor : undefined;
    return isClass(owner) && scanOnce(owner).meta.table === this.meta.table;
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

  /** An INSERT or an UPDATE that gives these columns of each row, if there are any. */
  compileWrite(query: Sql, results: readonly ColumnMeta[]): Plan {
    const { statement, bind } = this.compile(query, results, results.length || undefined);
    if (results.length === 0) {
      return { statement, bind };
    }
    const returning = this.models.compile(
      sql.join(results.map((column) => this.dialect.selected(this.ref(column)))),
    ).sql;
    return { statement: { ...statement, sql: `${statement.sql} returning ${returning}`, returning }, bind };
  }

  error(problem: string): QueryError {
    return new QueryError(`${this.meta.name}: ${problem}.`);
  }
}

/** Whether reading a column back can give another value than the one written: '1.50' for '1.5', an instance for an object. */
export function isNormalizedOnRead({ type, of, codec }: ColumnMeta): boolean {
  return !codec && (type === 'decimal' || type === 'uuid' || of !== undefined);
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

function unknownEntity(target: unknown, entities: readonly EntityMeta[]): EntityError {
  if (typeof target !== 'function' || target === Object) {
    const given = target === Object ? 'a plain object' : kindOf(target);
    return new EntityError([`expected an entity class or an instance of one, not ${given}. Pass the class first.`]);
  }
  const name = className(target);
  return new EntityError([
    entities.some((entity) => entity.name === name)
      ? `${name} is not the class of that name that connect was given. If its module was reloaded, close and connect again.`
      : `${name} is not among the entities of this database. Add it to connect's entities.`,
  ]);
}
