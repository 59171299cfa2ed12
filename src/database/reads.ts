import type { MaybePromise } from '../engine/connection.js';
import type { Class } from '../entity/markers.js';
import type { Key, Path } from '../entity/property-types.js';
import type { Where } from '../query/filter/filter-types.js';
import type { Model } from '../query/model.js';
import { aggregate } from '../query/read/aggregate/aggregate.js';
import type { Aggregated, AggregateOptions, KnownAggregateOptions } from '../query/read/aggregate/aggregate-types.js';
import { count, exists, findAll, findByKey, findByKeyOrThrow, findOne, findOneOrThrow } from '../query/read/find.js';
import { checkLoadOptions, instancesToLoad, load } from '../query/read/load.js';
import { page } from '../query/read/page.js';
import type * as Read from '../query/read/read-types.js';
import { streamBatches } from '../query/read/stream.js';
import type { Session } from '../query/session.js';
import { refuseExtraArguments } from '../validation/check-options.js';
import type { EntityCalls } from './entity-calls.js';

type Filter<T> = NoInfer<Where<T>>;

/** The type of one instance, given one or a list. */
type RowOf<Rows> = Rows extends readonly (infer Row)[] ? Row : Rows;

/** The calls of a `Database` that read rows. The type parameters follow `select`, `include`, `omit` and `compute`. */
export abstract class Reads {
  readonly #calls: EntityCalls;

  /** @internal */
  constructor(calls: EntityCalls) {
    this.#calls = calls;
  }

  /** The row with this primary key, or `null`. */
  find<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I, O, C>,
    ...extra: []
  ): Promise<NoInfer<Read.Loaded<T, S, I, O, C>> | null> {
    return this.#read('find', extra, entity, options, (session, model) => findByKey(session, model, key, options));
  }

  /** The row with this primary key, or a `NotFoundError`. */
  findOrThrow<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: Read.FindOptions<T, S, I, O, C>,
    ...extra: []
  ): Promise<NoInfer<Read.Loaded<T, S, I, O, C>>> {
    return this.#read('findOrThrow', extra, entity, options, (session, model) =>
      findByKeyOrThrow(session, model, key, options),
    );
  }

  /** The first row that matches, or `null`. */
  findOne<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    options: Omit<Read.FindAllOptions<T, S, I, O, C>, 'limit'>,
    ...extra: []
  ): Promise<NoInfer<Read.Loaded<T, S, I, O, C>> | null> {
    return this.#read('findOne', extra, entity, options, (session, model) => findOne(session, model, options));
  }

  /** The first row that matches, or a `NotFoundError`. */
  findOneOrThrow<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    options: Omit<Read.FindAllOptions<T, S, I, O, C>, 'limit'>,
    ...extra: []
  ): Promise<NoInfer<Read.Loaded<T, S, I, O, C>>> {
    return this.#read('findOneOrThrow', extra, entity, options, (session, model) =>
      findOneOrThrow(session, model, options),
    );
  }

  /**
   * All rows that match.
   *
   * @example
   * await db.findAll(User, { where: { age: gte(18) }, include: { posts: true }, orderBy: { name: 'asc' }, limit: 20 });
   */
  findAll<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    options?: Read.FindAllOptions<T, S, I, O, C>,
    ...extra: []
  ): Promise<NoInfer<Read.Loaded<T, S, I, O, C>>[]> {
    return this.#read('findAll', extra, entity, options, (session, model) => findAll(session, model, options));
  }

  /**
   * Up to `limit` rows and a cursor to the rest. Between cursor pages, writes make no other row repeat or go missing.
   *
   * @example
   * const { items, total } = await db.page(Post, { limit: 20, offset: 40, total: true });
   */
  page<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
    Total extends boolean = boolean,
  >(
    entity: Class<T>,
    options: Read.PageOptions<T, S, I, O, C, Total>,
    ...extra: []
  ): Promise<Read.PageOf<NoInfer<Read.Loaded<T, S, I, O, C>>, NoInfer<Total>>> {
    return this.#read('page', extra, entity, options, (session, model) => page(session, model, options));
  }

  /** The matching rows as they are when the loop starts, in constant memory. Other calls work inside the loop. */
  stream<
    T extends object,
    S extends Path<T> = never,
    const I extends Read.Include<T> = Read.NoInclude,
    const O extends Read.Omission<T> = undefined,
    const C extends Read.Compute<T> = Read.NoInclude,
  >(
    entity: Class<T>,
    options?: Read.FindAllOptions<T, S, I, O, C>,
    ...extra: []
  ): AsyncGenerator<NoInfer<Read.Loaded<T, S, I, O, C>>, void, undefined> {
    const open = (session: Session, model: Model) => {
      refuseExtraArguments('stream', extra);
      return streamBatches(session, model, options);
    };
    return this.#calls.stream(entity, open, options) as never;
  }

  /**
   * Includes relations in an instance that is already there, or in a list of them, and gives the same back.
   *
   * @example
   * const posts = await db.load(await db.findAll(Post), { author: true });
   * const names = posts.map((post) => post.author.name);
   */
  async load<Rows extends object, const I extends Read.Include<Read.Unloaded<RowOf<Rows>>>>(
    rows: Rows,
    include: Read.CheckedInclude<Read.Unloaded<RowOf<Rows>>, I>,
    options?: Read.LoadOptions,
    ...extra: []
  ): Promise<
    NoInfer<Rows extends readonly (infer Row)[] ? Read.Loaded<Row, never, I>[] : Read.Loaded<Rows, never, I>>
  > {
    refuseExtraArguments('load', extra);
    const { primary } = checkLoadOptions(options);
    const instances = instancesToLoad(rows);
    if (instances.length > 0) {
      await this.#calls.on(
        instances[0]!,
        (session, model) => load(session, model, instances, include, primary),
        options,
      );
    }
    return rows as never;
  }

  /** The number of rows that match. */
  count<T extends object>(
    entity: Class<T>,
    where?: Filter<T>,
    options?: Read.ScopeOptions,
    ...extra: []
  ): Promise<number> {
    return this.#read('count', extra, entity, options, (session, model) => count(session, model, where, options));
  }

  /** Whether any row matches. */
  exists<T extends object>(
    entity: Class<T>,
    where?: Filter<T>,
    options?: Read.ScopeOptions,
    ...extra: []
  ): Promise<boolean> {
    return this.#read('exists', extra, entity, options, (session, model) => exists(session, model, where, options));
  }

  /**
   * Counts, sums, averages and extremes, over all matching rows or for each group. Decimals stay exact.
   *
   * @example
   * await db.aggregate(Post, { groupBy: 'authorId', count: true, having: { count: gt(1) } });
   */
  aggregate<T extends object, const Options extends AggregateOptions<T>>(
    entity: Class<T>,
    options: Options & NoInfer<KnownAggregateOptions<T, Options>>,
    ...extra: []
  ): Promise<Aggregated<T, Options>> {
    return this.#read('aggregate', extra, entity, options, (session, model) => aggregate(session, model, options));
  }

  /** A refusal of extra arguments rejects the promise, as any other does. */
  #read<Result>(
    call: string,
    extra: readonly unknown[],
    entity: Class,
    options: unknown,
    read: (session: Session, model: Model) => MaybePromise<unknown>,
  ): Promise<Result> {
    const checkAndRead: typeof read = (session, model) => {
      refuseExtraArguments(call, extra);
      return read(session, model);
    };
    return this.#calls.on(entity, extra.length === 0 ? read : checkAndRead, options);
  }
}
