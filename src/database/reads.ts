import type { Class } from '../entity/markers.js';
import type { Key, Path } from '../entity/property-types.js';
import { notFound } from '../query/key.js';
import { aggregate } from '../query/read/aggregate.js';
import { count, exists, findAll, findByKey, findOne } from '../query/read/find.js';
import { page } from '../query/read/page.js';
import type * as Read from '../query/read/read-types.js';
import { streamBatches } from '../query/read/stream.js';

import type { EntityCalls } from './entity-calls.js';

type Filter<T> = NoInfer<Read.Where<T>>;

/** The calls of a `Database` that read rows. */
export abstract class Reads {
  readonly #calls: EntityCalls;

  /** @internal */
  constructor(calls: EntityCalls) {
    this.#calls = calls;
  }

  /** The row with this primary key, or `null`. */
  find<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>> | null> {
    return this.#calls.on(entity, (session, model) => findByKey(session, model, key, options));
  }

  /** The row with this primary key, or a `NotFoundError`. */
  async findOrThrow<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>>> {
    return (await this.find(entity, key, options)) ?? Promise.reject(notFound(this.#calls.models.of(entity)));
  }

  /** The first row that matches, or `null`. */
  findOne<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options: Omit<Read.FindAllOptions<T, S, I>, 'limit'>,
  ): Promise<NoInfer<Read.Loaded<T, S, I>> | null> {
    return this.#calls.on(entity, (session, model) => findOne(session, model, options));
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
    return this.#calls.on(entity, (session, model) => findAll(session, model, options));
  }

  /** Up to `limit` rows and a cursor to the rest. Writes in between make no other row repeat or go missing. */
  page<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options: Read.PageOptions<T, S, I>,
  ): Promise<Read.Page<NoInfer<Read.Loaded<T, S, I>>>> {
    return this.#calls.on(entity, (session, model) => page(session, model, options));
  }

  /** The matching rows as they are when the loop starts, in constant memory. Other calls work inside the loop. */
  stream<T extends object, S extends Path<T> = never, const I extends Read.Include<T> = Read.NoInclude>(
    entity: Class<T>,
    options?: Read.FindAllOptions<T, S, I>,
  ): AsyncGenerator<NoInfer<Read.Loaded<T, S, I>>, void, undefined> {
    return this.#calls.stream(entity, (session, model) => streamBatches(session, model, options)) as never;
  }

  /** The number of rows that match. */
  count<T extends object>(entity: Class<T>, where?: Filter<T>, options?: Read.ScopeOptions): Promise<number> {
    return this.#calls.on(entity, (session, model) => count(session, model, where, options));
  }

  /** Whether any row matches. */
  exists<T extends object>(entity: Class<T>, where?: Filter<T>, options?: Read.ScopeOptions): Promise<boolean> {
    return this.#calls.on(entity, (session, model) => exists(session, model, where, options));
  }

  /** Counts, sums, averages and extremes, over all matching rows or for each group. Decimals stay exact. */
  aggregate<T extends object, const Options extends Read.AggregateOptions<T>>(
    entity: Class<T>,
    options: Options & NoInfer<Record<Exclude<keyof Options, keyof Read.AggregateOptions<T>>, never>>,
  ): Promise<Read.Aggregated<T, Options>> {
    return this.#calls.on(entity, (session, model) => aggregate(session, model, options));
  }
}
