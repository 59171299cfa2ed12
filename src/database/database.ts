import type { Kysely } from 'kysely';
import type { Engine } from '../engine/engine.js';
import type { Class } from '../entity/markers.js';
import type { Schema } from '../entity/schema.js';
import { TransactionError } from '../errors.js';
import { checkMigrateOptions, type MigrateOptions, type MigrationPlan } from '../migrate/migration-plan.js';
import { migrate, planMigration } from '../migrate/migrator.js';
import { Models } from '../query/model.js';
import { queryInstances, type RawQuery } from '../query/raw-query.js';
import { EntityCalls } from './entity-calls.js';
import { kyselyOn } from './kysely-bridge.js';
import type { RootSession } from './root-session.js';
import { type TransactionOptions, transaction } from './transaction.js';
import { Writes } from './writes.js';

/** An open database. Get one from `connect`. */
export class Database extends Writes implements AsyncDisposable {
  /** The engine behind the URL, for the raw SQL that needs to know. */
  readonly engine: 'sqlite' | 'postgres';
  /** What `connect` migrated, and its notices. */
  readonly startup: MigrationPlan;
  readonly #engine: Engine;
  readonly #root: RootSession;
  readonly #calls: EntityCalls;
  #kysely: Kysely<unknown> | undefined;

  /** @internal */
  constructor(engine: Engine, root: RootSession, schema: Schema, startup: MigrationPlan) {
    const calls = new EntityCalls(root);
    super(calls);
    this.#calls = calls;
    this.engine = engine.name;
    this.startup = startup;
    this.#engine = engine;
    this.#root = root;
    this.#calls.models = new Models(schema, engine.dialect, this);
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
    return this.#calls.on(entity, (session, model) => queryInstances(session, model, query, this.kysely()));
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
    this.#calls.models = new Models(this.#calls.models.schema, this.#engine.dialect, this);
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

  #migration(run: typeof migrate, options: unknown): Promise<MigrationPlan> {
    return this.#root.call((session) => {
      if (session.inTransaction) {
        throw new TransactionError('a migration needs a transaction of its own. Call it outside db.transaction.');
      }
      return run(this.#engine, this.#calls.models.schema, checkMigrateOptions(options));
    });
  }
}
