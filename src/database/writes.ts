import type { MaybePromise } from '../engine/connection.js';
import type { Class } from '../entity/markers.js';
import type { Key } from '../entity/property-types.js';
import type { Writable } from '../entity/read-only.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import type { Model } from '../query/model.js';
import type { Include, Loaded, NoInclude, Unloaded } from '../query/read/read-types.js';
import type { Session } from '../query/session.js';
import * as calls from '../query/write/calls.js';
import { link, linksOf, setLinks, unlink } from '../query/write/relations/link.js';
import type { Linked, LinkKey, NestedData, NestedPatch } from '../query/write/relations/relation-types.js';
import type * as Write from '../query/write/write-types.js';
import { refuseExtraArguments } from '../validation/check-options.js';
import type { EntityCalls } from './entity-calls.js';
import { Reads } from './reads.js';
import { PendingInstances } from './sessions/pending-instances.js';

type Instance<T> = T & { prototype?: never };
type Data<T> = NoInfer<T | Write.InsertData<T>>;
type Written<T, I> = Loaded<T, never, I>;
type Work = (session: Session, model: Model) => MaybePromise<unknown>;
type WriteFilter<T> = NoInfer<Write.WriteFilter<T>>;

/** The calls of a `Database` that write rows. */
export abstract class Writes extends Reads {
  readonly #calls: EntityCalls;
  readonly #pending = new PendingInstances();

  /** @internal */
  constructor(entityCalls: EntityCalls) {
    super(entityCalls);
    this.#calls = entityCalls;
  }

  /**
   * Stores a new row, and gives its instance with the key and the defaults filled in. Relations may hold `create` and
   * `linkTo`, and then all rows are written or none.
   *
   * @example
   * const written = await db.insert(Post, { title: 'Notes', authorId: 1, tags: linkTo([1]) }, { include: { tags: true } });
   */
  insert<T extends Writable>(instance: Instance<T>): Promise<T>;
  insert<T extends Writable, const I extends Include<T> = NoInclude>(
    instance: Instance<T>,
    options: Write.InsertOptions<T, I> | undefined,
  ): Promise<Written<T, I>>;
  insert<T extends Writable>(entity: Class<T>, data: Data<T>): Promise<T>;
  insert<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    data: Data<T> | NoInfer<NestedData<T>>,
    options?: Write.InsertOptions<T, I>,
  ): Promise<Written<T, I>>;
  insert(target: object, ...given: unknown[]): Promise<unknown> {
    const [data, options, ...extra] = typeof target === 'function' ? given : [target, ...given];
    return this.#run('insert', target, extra, (session, model) => calls.insertCall(session, model, data, options));
  }

  /** Stores any number of rows, all or none, and gives their instances in the same order. */
  insertMany<T extends Writable>(entity: Class<T>, rows: readonly Data<T>[]): Promise<T[]>;
  insertMany<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    rows: readonly (Data<T> | NoInfer<NestedData<T>>)[],
    options?: Write.InsertManyOptions<T, I>,
  ): Promise<Written<T, I>[]>;
  insertMany(entity: Class, rows: unknown, options?: unknown, ...extra: unknown[]): Promise<unknown> {
    return this.#run('insertMany', entity, extra, (session, model) =>
      calls.insertManyCall(session, model, rows, options),
    );
  }

  /**
   * Inserts, or updates the row that agrees in the `on` properties, and gives what is stored. It runs no write hooks.
   *
   * @example
   * await db.upsert(Post, { id: 1, title: 'Notes', authorId: 1 }, { on: 'id', update: { likes: increment(1) } });
   */
  upsert<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    rows: readonly Data<T>[],
    options: Write.UpsertOptions<T, I>,
  ): Promise<Written<T, I>[]>;
  upsert<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    data: Data<T>,
    options: Write.UpsertOptions<T, I>,
  ): Promise<Written<T, I>>;
  upsert(entity: Class, data: unknown, options: unknown, ...extra: unknown[]): Promise<unknown> {
    return this.#run('upsert', entity, extra, (session, model) => calls.upsertCall(session, model, data, options));
  }

  /**
   * Writes the patch, or without one every column of the instance. A row that is missing, or that fails `where`, is a
   * `NotFoundError`.
   *
   * @example
   * await db.update(Post, 1, { title: 'Notes' }, { where: { authorId: user.id } });
   */
  update<T extends Writable>(instance: Instance<T>, patch?: NoInfer<Write.Patch<T>>): Promise<T>;
  update<T extends Writable>(entity: Class<T>, key: NoInfer<Key<T>>, patch: NoInfer<Write.Patch<T>>): Promise<T>;
  update<T extends Writable, const I extends Include<Unloaded<T>> = NoInclude>(
    instance: Instance<T>,
    patch: NoInfer<NestedPatch<T> | NestedPatch<Unloaded<T>>> | undefined,
    options?: Write.UpdateOptions<T, I, Unloaded<T>>,
  ): Promise<Written<T, I>>;
  update<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    patch: NoInfer<NestedPatch<T>>,
    options?: Write.UpdateOptions<T, I>,
  ): Promise<Written<T, I>>;
  update(target: object, ...given: unknown[]): Promise<unknown> {
    const [row, patch, options, ...extra] = withNamedRow(target, given);
    return this.#run('update', target, extra, (session, model) =>
      calls.updateCall(session, model, row, patch, options),
    );
  }

  /** Changes the rows that match, and gives their number or instances. It runs no write hooks. An empty filter throws. */
  updateMany<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    where: WriteFilter<T>,
    patch: NoInfer<Write.Patch<T>>,
    options: Write.UpdateManyOptions & Write.InsertOptions<T, I> & { returning: true },
  ): Promise<Written<T, I>[]>;
  updateMany<T extends Writable>(
    entity: Class<T>,
    where: WriteFilter<T>,
    patch: NoInfer<Write.Patch<T>>,
    options?: Write.UpdateManyOptions & { returning?: false },
  ): Promise<number>;
  updateMany<T extends Writable>(
    entity: Class<T>,
    where: WriteFilter<T>,
    patch: NoInfer<Write.Patch<T>>,
    options?: Write.UpdateManyOptions & { returning?: boolean },
  ): Promise<T[] | number>;
  updateMany(entity: Class, where: unknown, patch: unknown, options?: unknown, ...extra: unknown[]): Promise<unknown> {
    return this.#run('updateMany', entity, extra, (session, model) =>
      calls.updateManyCall(session, model, where, patch, options),
    );
  }

  /**
   * Removes a row, or marks it if the entity has `@DeletedAt`. A row that is missing, or that fails `where`, is a
   * `NotFoundError`.
   */
  delete<T extends Writable>(instance: Instance<T>, options?: NoInfer<Write.DeleteOptions<T>>): Promise<void>;
  delete<T extends Writable>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options?: NoInfer<Write.DeleteOptions<T>>,
  ): Promise<void>;
  delete(target: object, ...given: unknown[]): Promise<void> {
    const [row, options, ...extra] = withNamedRow(target, given);
    return this.#run('delete', target, extra, (session, model) => calls.deleteCall(session, model, row, options));
  }

  /** Deletes the rows that match, and gives their number or instances. It runs no write hooks. An empty filter throws. */
  deleteMany<T extends Writable>(
    entity: Class<T>,
    where: WriteFilter<T>,
    options: Write.DeleteManyOptions & { returning: true },
  ): Promise<T[]>;
  deleteMany<T extends Writable>(
    entity: Class<T>,
    where: WriteFilter<T>,
    options?: Write.DeleteManyOptions & { returning?: false },
  ): Promise<number>;
  deleteMany<T extends Writable>(
    entity: Class<T>,
    where: WriteFilter<T>,
    options?: Write.DeleteManyOptions & { returning?: boolean },
  ): Promise<T[] | number>;
  deleteMany(entity: Class, where: unknown, options?: unknown, ...extra: unknown[]): Promise<unknown> {
    return this.#run('deleteMany', entity, extra, (session, model) =>
      calls.deleteManyCall(session, model, where, options),
    );
  }

  /** Brings back a soft-deleted row. It is an update, with the hooks and the options of one. */
  restore<T extends Writable>(instance: Instance<T>): Promise<T>;
  restore<T extends Writable>(entity: Class<T>, key: NoInfer<Key<T>>): Promise<T>;
  restore<T extends Writable, const I extends Include<Unloaded<T>> = NoInclude>(
    instance: Instance<T>,
    options: Write.UpdateOptions<T, I, Unloaded<T>> | undefined,
  ): Promise<Written<T, I>>;
  restore<T extends Writable, const I extends Include<T> = NoInclude>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    options: Write.UpdateOptions<T, I> | undefined,
  ): Promise<Written<T, I>>;
  restore(target: object, ...given: unknown[]): Promise<unknown> {
    const [row, options, ...extra] = withNamedRow(target, given);
    return this.#run('restore', target, extra, (session, model) => calls.restoreCall(session, model, row, options));
  }

  /** Adds many-to-many links to rows, given as keys or instances. Links that exist already are no error. */
  link<T extends Writable, K extends LinkKey<T>>(instance: T, relation: K, rows: Linked<T[K]>): Promise<void>;
  link<T extends Writable, K extends LinkKey<T>>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    relation: K,
    rows: NoInfer<Linked<T[K]>>,
  ): Promise<void>;
  link(target: object, ...given: unknown[]): Promise<void> {
    return this.#changeLinks('link', link, target, given);
  }

  /** Removes many-to-many links, and gives how many there were. */
  unlink<T extends Writable, K extends LinkKey<T>>(instance: T, relation: K, rows: Linked<T[K]>): Promise<number>;
  unlink<T extends Writable, K extends LinkKey<T>>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    relation: K,
    rows: NoInfer<Linked<T[K]>>,
  ): Promise<number>;
  unlink(target: object, ...given: unknown[]): Promise<number> {
    return this.#changeLinks('unlink', unlink, target, given);
  }

  /**
   * Makes these the only many-to-many links of a row. Those that it has already are not written.
   *
   * @example
   * await db.setLinks(post, 'tags', [1, 2]);
   */
  setLinks<T extends Writable, K extends LinkKey<T>>(instance: T, relation: K, rows: Linked<T[K]>): Promise<void>;
  setLinks<T extends Writable, K extends LinkKey<T>>(
    entity: Class<T>,
    key: NoInfer<Key<T>>,
    relation: K,
    rows: NoInfer<Linked<T[K]>>,
  ): Promise<void>;
  setLinks(target: object, ...given: unknown[]): Promise<void> {
    return this.#changeLinks('setLinks', setLinks, target, given);
  }

  #changeLinks<Result>(
    name: string,
    change: (...parameters: Parameters<typeof link>) => Promise<Result>,
    target: object,
    given: unknown[],
  ): Promise<Result> {
    const [owner, relation, rows, ...extra] = typeof target === 'function' ? given : [target, ...given];
    return this.#run(name, target, extra, (session, model) => change(session, linksOf(model, relation), owner, rows));
  }

  #run<Result>(name: string, target: object, extra: readonly unknown[], work: Work): Promise<Result> {
    return this.#calls.on(target, (session, model) => {
      refuseExtraArguments(name, extra);
      model.checkWritable();
      if (typeof target === 'function' || !session.commitWaiting) {
        return work(session, model);
      }
      return this.#pending.write(model, target, session.commitWaiting, () => work(session, model));
    });
  }
}

/** A call names its row by an instance, or by a class and a key. This gives the row, then the arguments after it. */
function withNamedRow(target: object, given: unknown[]): [calls.Named, ...unknown[]] {
  return typeof target === 'function'
    ? [{ key: given[0] }, ...given.slice(1)]
    : [{ instance: target as Fields }, ...given];
}
