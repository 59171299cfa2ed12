import type { Dialect } from '../engine/dialect/dialect.js';
import type { Schema } from '../entity/schema.js';
import { type Model, Models } from '../query/model.js';
import { tableOf } from '../query/model-copies.js';

/**
 * The entities that a database takes calls on. With `reuse`, bundles that share it may each list only some of them, so
 * an entity stays known until a later list brings another for its table.
 */
export class KnownEntities {
  #newest: Models;
  /** The models of the tables that the newest list leaves out. */
  readonly #earlier = new Map<string | undefined, Models>();

  constructor(schema: Schema, dialect: Dialect, database: unknown) {
    this.#newest = new Models(schema, dialect, database);
  }

  get schema(): Schema {
    return this.#newest.schema;
  }

  of(target: unknown): Model {
    return this.#modelsFor(target).of(target);
  }

  /** Whether the class has the definition that is known for its table. */
  accepts(target: unknown): boolean {
    return this.#modelsFor(target).accepts(target);
  }

  hasTable(table: string): boolean {
    return this.#earlier.has(table) || this.schema.entities.some((entity) => entity.table === table);
  }

  /** Takes the entities of a migration that has just run, and drops what was compiled for their tables. */
  replace(schema: Schema): void {
    const before = this.#newest;
    for (const { table } of before.schema.entities) {
      this.#earlier.set(table, before);
    }
    for (const { table } of schema.entities) {
      this.#earlier.delete(table);
    }
    this.#newest = new Models(schema, before.dialect, before.database);
  }

  #modelsFor(target: unknown): Models {
    return this.#earlier.size === 0 ? this.#newest : (this.#earlier.get(tableOf(target)) ?? this.#newest);
  }
}
