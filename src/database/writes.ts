import type { Class, Related } from '../entity/markers.js';
import type { Key, RelationKey } from '../entity/property-types.js';
import type { Fields } from '../mapping/instantiate.js';
import type { everyRow } from '../query/filter/operators.js';
import type * as Read from '../query/read/read-types.js';
import { deleteByKey, deleteInstance, deleteMany, restoration } from '../query/write/delete.js';
import { insertMany, insertOne } from '../query/write/insert.js';
import { link, unlink } from '../query/write/link.js';
import { updateByKey, updateInstance, updateMany } from '../query/write/update.js';
import { upsert } from '../query/write/upsert.js';
import type { DeleteOptions, InsertData, Patch, UpsertOptions } from '../query/write/write-types.js';

import type { EntityCalls } from './entity-calls.js';
import { Reads } from './reads.js';

type Instance<T> = T & { prototype?: never };
type Data<T> = NoInfer<T | InsertData<T>>;
type Linked<Field> = Key<Related<Field>> | Related<Field>;
type WriteFilter<T> = NoInfer<Read.Where<T> | typeof everyRow>;

/** The calls of a `Database` that write rows. */
export abstract class Writes extends Reads {
  readonly #calls: EntityCalls;

  /** @internal */
  constructor(calls: EntityCalls) {
    super(calls);
    this.#calls = calls;
  }

  /** Stores a new row, and gives its instance with the key and the defaults filled in. */
  insert<T extends object>(instance: Instance<T>): Promise<T>;
  insert<T extends object>(entity: Class<T>, data: Data<T>): Promise<T>;
  insert(target: object, data?: unknown): Promise<unknown> {
    return this.#calls.on(target, (session, model) =>
      insertOne(session, model, typeof target === 'function' ? data : target),
    );
  }

  /** Stores any number of rows, all or none, and gives their instances in the same order. */
  insertMany<T extends object>(entity: Class<T>, rows: readonly Data<T>[]): Promise<T[]> {
    return this.#calls.on(entity, (session, model) => insertMany(session, model, rows));
  }

  /** Inserts, or updates the row that agrees in the `on` properties, and gives what is stored. It runs no write hooks. */
  upsert<T extends object>(
    entity: Class<T>,
    rows: readonly Data<T>[],
    options: NoInfer<UpsertOptions<T>>,
  ): Promise<T[]>;
  upsert<T extends object>(entity: Class<T>, data: Data<T>, options: NoInfer<UpsertOptions<T>>): Promise<T>;
  upsert(entity: Class, data: unknown, options: unknown): Promise<unknown> {
    return this.#calls.on(entity, (session, model) => upsert(session, model, data, options));
  }

  /** Writes the patch, or without one every column of the instance. A missing row is a `NotFoundError`. */
  update<T extends object>(instance: Instance<T>, patch?: NoInfer<Patch<T>>): Promise<T>;
  update<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>, patch: NoInfer<Patch<T>>): Promise<T>;
  update(target: object, second?: unknown, patch?: unknown): Promise<unknown> {
    return this.#calls.on(target, (session, model) =>
      typeof target === 'function'
        ? updateByKey(session, model, second, patch)
        : updateInstance(session, model, target as Fields, second),
    );
  }

  /** Changes the rows that match, and gives their number. It runs no hooks. An empty filter throws. */
  updateMany<T extends object>(
    entity: Class<T>,
    where: WriteFilter<T>,
    patch: NoInfer<Patch<T>>,
    options?: Pick<Read.ScopeOptions, 'withDeleted'>,
  ): Promise<number> {
    return this.#calls.on(entity, (session, model) => updateMany(session, model, where, patch, options));
  }

  /** Removes a row, or marks it if the entity has `@DeletedAt`. A missing row is a `NotFoundError`. */
  delete<T extends object>(instance: Instance<T>, options?: DeleteOptions): Promise<void>;
  delete<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>, options?: DeleteOptions): Promise<void>;
  delete(target: object, second?: unknown, options?: unknown): Promise<void> {
    return this.#calls.on(target, (session, model) =>
      typeof target === 'function'
        ? deleteByKey(session, model, second, options)
        : deleteInstance(session, model, target as Fields, second),
    );
  }

  /** Deletes the rows that match, and gives their number. It runs no hooks. An empty filter throws. */
  deleteMany<T extends object>(entity: Class<T>, where: WriteFilter<T>, options?: DeleteOptions): Promise<number> {
    return this.#calls.on(entity, (session, model) => deleteMany(session, model, where, options));
  }

  /** Brings back a soft-deleted row. It is an update, with the hooks of one. */
  restore<T extends object>(instance: Instance<T>): Promise<T>;
  restore<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>): Promise<T>;
  restore(target: object, key?: unknown): Promise<unknown> {
    return this.#calls.on(target, (session, model) =>
      typeof target === 'function'
        ? updateByKey(session, model, key, restoration(model), true)
        : updateInstance(session, model, target as Fields, restoration(model), true),
    );
  }

  /** Adds many-to-many links to rows, given as keys or instances. Links that exist already are no error. */
  link<T extends object, K extends RelationKey<T>>(
    instance: T,
    relation: K,
    keys: Linked<T[K]> | readonly Linked<T[K]>[],
  ): Promise<void> {
    return this.#calls.on(instance, (session, model) => link(session, model, instance as Fields, relation, keys));
  }

  /** Removes many-to-many links, and gives how many there were. */
  unlink<T extends object, K extends RelationKey<T>>(
    instance: T,
    relation: K,
    keys: Linked<T[K]> | readonly Linked<T[K]>[],
  ): Promise<number> {
    return this.#calls.on(instance, (session, model) => unlink(session, model, instance as Fields, relation, keys));
  }
}
