import type { Kysely } from 'kysely';
import type { MaybePromise } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import type { Class, Related } from '../entity/markers.js';
import type { Key, Path, RelationKey } from '../entity/property-types.js';
import type { Schema } from '../entity/schema.js';
import { TransactionError } from '../errors.js';
import { checkOptions } from '../mapping/check-options.js';
import type { Fields } from '../mapping/instantiate.js';
import { migrate, planMigration } from '../migrate/migrator.js';
import type { MigrateOptions, MigrationPlan } from '../migrate/plan.js';
import { aggregate } from '../query/aggregate.js';
import { deleteByKey, deleteInstance, deleteMany, restoration } from '../query/delete.js';
import { count, exists, findAll, findByKey, findOne } from '../query/find.js';
import { insertMany, insertOne } from '../query/insert.js';
import { notFound } from '../query/key.js';
import { link, unlink } from '../query/link.js';
import { type Model, Models } from '../query/model.js';
import type { everyRow } from '../query/operators.js';
import { page } from '../query/page.js';
import { queryInstances, type RawQuery } from '../query/raw-query.js';
import type * as Read from '../query/read-types.js';
import type { Session } from '../query/session.js';
import { streamBatches } from '../query/stream.js';
import { updateByKey, updateInstance, updateMany } from '../query/update.js';
import { upsert } from '../query/upsert.js';
import type { DeleteOptions, InsertData, Patch, UpsertOptions } from '../query/write-types.js';
import { kyselyOn } from './kysely-bridge.js';
import type { RootSession } from './root-session.js';
import { type TransactionOptions, transaction } from './transaction.js';

type Instance<T> = T & { prototype?: never };
type Data<T> = NoInfer<T | InsertData<T>>;
type Linked<Field> = Key<Related<Field>> | Related<Field>;
type Filter<T> = NoInfer<Read.Where<T>>;
type WriteFilter<T> = NoInfer<Read.Where<T> | typeof everyRow>;

/** An open database. Get one from `connect`. */
export class Database implements AsyncDisposable {
  /** The engine behind the URL, for the raw SQL that needs to know. */
  readonly engine: 'sqlite' | 'postgres';
  /** What `connect` migrated, and its notices. */
  readonly startup: MigrationPlan;
  readonly #engine: Engine;
  readonly #root: RootSession;
  #models: Models;
  #kysely: Kysely<unknown> | undefined;

  /** @internal */
  constructor(engine: Engine, root: RootSession, schema: Schema, startup: MigrationPlan) {
    this.engine = engine.name;
    this.startup = startup;
    this.#engine = engine;
    this.#root = root;
    this.#models = new Models(schema, engine.dialect, this);
  }

  /** Stores a new row, and gives its instance with the key and the defaults filled in. */
  insert<T extends object>(instance: Instance<T>): Promise<T>;
  insert<T extends object>(entity: Class<T>, data: Data<T>): Promise<T>;
  insert(target: object, data?: unknown): Promise<unknown> {
    return this.#on(target, (session, model) =>
      insertOne(session, model, typeof target === 'function' ? data : target),
    );
  }

  /** Stores any number of rows, all or none, and gives their instances in the same order. */
  insertMany<T extends object>(entity: Class<T>, rows: readonly Data<T>[]): Promise<T[]> {
    return this.#on(entity, (session, model) => insertMany(session, model, rows));
  }

  /** Inserts, or updates the row that agrees in the `on` properties, and gives what is stored. It runs no write hooks. */
  upsert<T extends object>(
    entity: Class<T>,
    rows: readonly Data<T>[],
    options: NoInfer<UpsertOptions<T>>,
  ): Promise<T[]>;
  upsert<T extends object>(entity: Class<T>, data: Data<T>, options: NoInfer<UpsertOptions<T>>): Promise<T>;
  upsert(entity: Class, data: unknown, options: unknown): Promise<unknown> {
    return this.#on(entity, (session, model) => upsert(session, model, data, options));
  }

  /** The row with this primary key, or `null`. */
  find<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>> | null> {
    return this.#on(entity, (session, model) => findByKey(session, model, key, options));
  }

  /** The row with this primary key, or a `NotFoundError`. */
  async findOrThrow<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>>> {
    return (await this.find(entity, key, options)) ?? Promise.reject(notFound(this.#models.of(entity)));
  }

  /** The first row that matches, or `null`. */
  findOne<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options: Omit<Read.FindAllOptions<T, S, I>, 'limit'>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>> | null> {
    return this.#on(entity, (session, model) => findOne(session, model, options));
  }

  /**
   * All rows that match.
   *
   * @example
   * await db.findAll(User, { where: { age: gte(18) }, include: { posts: true }, orderBy: { name: 'asc' }, limit: 20 });
   */
  findAll<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options?: Read.FindAllOptions<T, S, I>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>>[]> {
    return this.#on(entity, (session, model) => findAll(session, model, options));
  }

  /** Up to `limit` rows and a cursor to the rest. Writes in between make no other row repeat or go missing. */
  page<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options: Read.PageOptions<T, S, I>,
  ): Promise<Read.Page<NoInfer<Read.Loaded<T, S, I>>>> {
    return this.#on(entity, (session, model) => page(session, model, options));
  }

  /** The matching rows as they are when the loop starts, in constant memory. Other calls work inside the loop. */
  stream<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options?: Read.FindAllOptions<T, S, I>,
  ): AsyncGenerator<NoInfer<Read.Loaded<T, S, I>>, void, undefined> {
    return this.#root.stream((session) => streamBatches(session, this.#models.of(entity), options)) as never;
  }

  /** The number of rows that match. */
  count<T extends object>(entity: Class<T>, where?: Filter<T>, options?: Read.ScopeOptions): Promise<number> {
    return this.#on(entity, (session, model) => count(session, model, where, options));
  }

  /** Whether any row matches. */
  exists<T extends object>(entity: Class<T>, where?: Filter<T>, options?: Read.ScopeOptions): Promise<boolean> {
    return this.#on(entity, (session, model) => exists(session, model, where, options));
  }

  /** Counts, sums, averages and extremes, over all matching rows or for each group. Decimals stay exact. */
  aggregate<T extends object, const Options extends Read.AggregateOptions<T>>(
    entity: Class<T>,
    options: Options & NoInfer<Record<Exclude<keyof Options, keyof Read.AggregateOptions<T>>, never>>,
  ): Promise<Read.Aggregated<T, Options>> {
    return this.#on(entity, (session, model) => aggregate(session, model, options));
  }

  /** Writes the patch, or without one every column of the instance. A missing row is a `NotFoundError`. */
  update<T extends object>(instance: Instance<T>, patch?: NoInfer<Patch<T>>): Promise<T>;
  update<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>, patch: NoInfer<Patch<T>>): Promise<T>;
  update(target: object, second?: unknown, patch?: unknown): Promise<unknown> {
    return this.#on(target, (session, model) =>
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
    return this.#on(entity, (session, model) => updateMany(session, model, where, patch, options));
  }

  /** Removes a row, or marks it if the entity has `@DeletedAt`. A missing row is a `NotFoundError`. */
  delete<T extends object>(instance: Instance<T>, options?: DeleteOptions): Promise<void>;
  delete<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>, options?: DeleteOptions): Promise<void>;
  delete(target: object, second?: unknown, options?: unknown): Promise<void> {
    return this.#on(target, (session, model) =>
      typeof target === 'function'
        ? deleteByKey(session, model, second, options)
        : deleteInstance(session, model, target as Fields, second),
    );
  }

  /** Deletes the rows that match, and gives their number. It runs no hooks. An empty filter throws. */
  deleteMany<T extends object>(entity: Class<T>, where: WriteFilter<T>, options?: DeleteOptions): Promise<number> {
    return this.#on(entity, (session, model) => deleteMany(session, model, where, options));
  }

  /** Brings back a soft-deleted row. It is an update, with the hooks of one. */
  restore<T extends object>(instance: Instance<T>): Promise<T>;
  restore<T extends object>(entity: Class<T>, key: NoInfer<Key<T>>): Promise<T>;
  restore(target: object, key?: unknown): Promise<unknown> {
    return this.#on(target, (session, model) =>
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
    return this.#on(instance, (session, model) => link(session, model, instance as Fields, relation, keys));
  }

  /** Removes many-to-many links, and gives how many there were. */
  unlink<T extends object, K extends RelationKey<T>>(
    instance: T,
    relation: K,
    keys: Linked<T[K]> | readonly Linked<T[K]>[],
  ): Promise<number> {
    return this.#on(instance, (session, model) => unlink(session, model, instance as Fields, relation, keys));
  }

  /** Runs `work` all or nothing. Every call on this database inside it joins in; a nested one is a savepoint. */
  transaction<T>(work: (db: Database) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const run = typeof work === 'function' ? () => work(this) : work;
    return this.#root.call((session) => transaction(session, run, options));
  }

  /** Runs `work` as if no transaction were open, for a timer or a job that is to outlive it. */
  outsideTransaction<T>(work: () => T): T {
    return this.#root.makeAmbient(undefined, work);
  }

  /** Runs any query, and reads its rows into instances by column name. A missing column is an error. */
  query<T extends object>(entity: Class<T>, query: RawQuery): Promise<T[]> {
    return this.#on(entity, (session, model) => queryInstances(session, model, query, this.kysely()));
  }

  /** Kysely on the same connections and in the same transaction. `mirrorm types` writes its `DB`. */
  kysely<DB>(): Kysely<DB> {
    this.#kysely ??= kyselyOn(this.#root, this.#engine.dialect);
    return this.#kysely as Kysely<DB>;
  }

  /** What `migrate` would do, checked against the real rows. It writes nothing. */
  planMigration(options?: MigrateOptions): Promise<MigrationPlan> {
    return this.#migration(planMigration, options);
  }

  /** Brings the database in line with the entities, or refuses and changes nothing. Only `drop` removes data. */
  async migrate(options?: MigrateOptions): Promise<MigrationPlan> {
    const plan = await this.#migration(migrate, options);
    await this.#engine.refresh();
    this.#models = new Models(this.#models.schema, this.#engine.dialect, this);
    return plan;
  }

  /** Waits for the calls under way, then closes every connection. */
  close(): Promise<void> {
    return this.#root.close();
  }

  /** Closes at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #on<Result>(target: object, work: (session: Session, model: Model) => MaybePromise<unknown>): Promise<Result> {
    const entity = typeof target === 'object' && target !== null ? target.constructor : target;
    return this.#root.call((session) => work(session, this.#models.of(entity))) as Promise<Result>;
  }

  #migration(run: typeof migrate, options: unknown): Promise<MigrationPlan> {
    return this.#root.call((session) => {
      if (session.inTransaction)
        throw new TransactionError('a migration needs a transaction of its own. Call it outside db.transaction.');
      return run(this.#engine, this.#models.schema, checkOptions('migrate', options, ['drop', 'onProgress']));
    });
  }
}
