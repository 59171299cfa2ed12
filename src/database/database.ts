import type { Kysely } from 'kysely';
import type { Engine } from '../engine/engine.js';
import type { Class } from '../entity/markers.js';
import type { Schema } from '../entity/schema.js';
import { TransactionError } from '../errors.js';
import { isPlainObject, isPromise, isRecord } from '../mapping/value-kind.js';
import { checkMigrateOptions, type MigrateOptions, type MigrationPlan } from '../migrate/migration-plan.js';
import { migrate, planMigration } from '../migrate/migrator.js';
import { migrateAtStartup, type StartupOptions } from '../migrate/startup.js';
import { queryInstances, type RawQuery } from '../query/raw-query.js';
import { refuseExtraArguments } from '../validation/check-options.js';
import { EntityCalls } from './entity-calls.js';
import { INTERNALS, type Internals } from './internals.js';
import { KnownEntities } from './known-entities.js';
import { kyselyOn } from './kysely-bridge.js';
import type { Dispatcher } from './sessions/dispatcher.js';
import { type TransactionOptions, transaction } from './transaction.js';
import { Writes } from './writes.js';

/** An open database. Get one from `connect`. */
export class Database extends Writes implements AsyncDisposable {
  /** The engine behind the URL, for the raw SQL that needs to know. */
  readonly engine: 'sqlite' | 'postgres';
  /** What `connect` migrated, and its notices. */
  readonly startup: MigrationPlan;
  readonly #engine: Engine;
  readonly #dispatcher: Dispatcher;
  readonly #calls: EntityCalls;
  #kysely: Kysely<unknown> | undefined;

  /** @internal */
  constructor(engine: Engine, dispatcher: Dispatcher, schema: Schema, startup: MigrationPlan) {
    const calls = new EntityCalls(dispatcher);
    super(calls);
    this.#calls = calls;
    this.engine = engine.name;
    this.startup = startup;
    this.#engine = engine;
    this.#dispatcher = dispatcher;
    this.#calls.models = new KnownEntities(schema, engine.dialect, this);
    const internals: Internals = { dispatcher, redefine: (next, options) => this.#redefine(next, options) };
    Object.defineProperty(this, INTERNALS, { value: internals });
  }

  /** Runs `work` all or nothing. Every call on this database inside it joins in; a nested one is a savepoint. */
  transaction<T>(work: (db: Database) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  transaction(work: (db: Database) => unknown, options?: unknown, ...extra: unknown[]): Promise<unknown> {
    const run = typeof work === 'function' ? () => work(this) : work;
    return this.#dispatcher.call((session) => {
      refuseExtraArguments('transaction', extra);
      return transaction(session, run, options);
    });
  }

  /** Runs `work` as if no transaction were open, for a timer or a job that is to outlive it. */
  outsideTransaction<T>(work: () => T): T;
  outsideTransaction(work: () => unknown, ...extra: unknown[]): unknown {
    refuseExtraArguments('outsideTransaction', extra);
    if (typeof work !== 'function') {
      throw new TransactionError('outsideTransaction takes a function. Work that has started cannot leave.');
    }
    return this.#dispatcher.makeAmbient(undefined, () => started(work()));
  }

  /** Runs any query, and reads its rows into instances by column name. A missing column is an error. */
  query<T extends object>(entity: Class<T>, query: RawQuery, options?: { signal?: AbortSignal }): Promise<T[]>;
  query(entity: Class, query: RawQuery, options?: unknown, ...extra: unknown[]): Promise<unknown[]> {
    return this.#calls.on(
      entity,
      (session, model) => {
        refuseExtraArguments('query', extra);
        return queryInstances(session, model, query, options, this.kysely());
      },
      options,
    );
  }

  /** Kysely on the same connections and in the same transaction. `mirrorm types` writes its `DB`. */
  kysely<DB>(): Kysely<DB>;
  kysely(...extra: unknown[]): Kysely<unknown> {
    refuseExtraArguments('kysely', extra);
    this.#kysely ??= kyselyOn(this.#dispatcher, this.#engine);
    return this.#kysely;
  }

  /** What `migrate` would do, checked against the real rows. It writes nothing. */
  planMigration(options?: MigrateOptions): Promise<MigrationPlan>;
  planMigration(options?: unknown, ...extra: unknown[]): Promise<MigrationPlan> {
    return this.#outsideTransactions(() => {
      refuseExtraArguments('planMigration', extra);
      return planMigration(this.#engine, this.#calls.models.schema, checkMigrateOptions(options));
    });
  }

  /** Brings the database in line with the entities, or refuses and changes nothing. Only `drop` removes data. */
  migrate(options?: MigrateOptions): Promise<MigrationPlan>;
  migrate(options?: unknown, ...extra: unknown[]): Promise<MigrationPlan> {
    return this.#outsideTransactions(async () => {
      refuseExtraArguments('migrate', extra);
      const { schema } = this.#calls.models;
      const plan = await migrate(this.#engine, schema, checkMigrateOptions(options));
      await this.#switchTo(schema);
      return plan;
    });
  }

  /** Waits for the calls under way, for `busyTimeout` at most. Then it rolls back what is left, and closes every connection. */
  close(): Promise<void>;
  async close(...extra: unknown[]): Promise<void> {
    // As a listener, `close` is handed a signal's name or an exit code. Only an object could be meant as options.
    refuseExtraArguments('close', extra.filter(isPlainObject));
    return this.#dispatcher.close();
  }

  /** Closes at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #redefine(schema: Schema, options: StartupOptions): Promise<void> {
    const { models } = this.#calls;
    const unknown = schema.entities.filter((entity) => !models.accepts(entity.class));
    if (unknown.length === 0) {
      return;
    }
    // Only an edit may undo a later release. A bundle that brings further entities is part of the same release.
    const isEdit = unknown.some(({ table }) => models.hasTable(table));
    const startupOptions = isEdit && (options.migrate ?? 'auto') === 'auto' ? { ...options, revert: true } : options;
    await this.#outsideTransactions(async () => {
      const startup = await migrateAtStartup(this.#engine, schema, startupOptions);
      await this.#switchTo(schema);
      Object.assign(this, { startup });
    });
  }

  /** Drops all that was learned or compiled before a migration. */
  async #switchTo(schema: Schema): Promise<void> {
    this.#engine.violations.learn(schema);
    await this.#engine.refresh(schema);
    this.#calls.models.replace(schema);
  }

  #outsideTransactions<T>(migration: () => Promise<T>): Promise<T> {
    return this.#dispatcher.call(() => {
      if (!this.#dispatcher.isUnenclosed) {
        throw new TransactionError(
          'a migration needs a transaction of its own. Call it outside db.transaction and isolate.',
        );
      }
      return migration();
    });
  }
}

/** A thenable that is no promise may start its work only in `then`, which would be back in the caller's transaction. */
function started(result: unknown): unknown {
  const isThenable = isRecord(result) && typeof result.then === 'function';
  return isThenable && !isPromise(result) ? Promise.resolve(result) : result;
}
