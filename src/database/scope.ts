import type { Connection, MaybePromise } from '../engine/connection.js';
import type { Route } from '../engine/engine.js';
import type { Isolation } from '../engine/options.js';
import { Semaphore } from '../engine/semaphore.js';
import { DecodeError, MirrormError, TransactionError } from '../errors.js';
import type { Session } from '../query/session.js';
import { UndoLog } from './undo-log.js';

export interface ScopeSettings {
  connection: Connection;
  readOnly: boolean;
  isolation: Isolation | undefined;
  depth: number;
  busyTimeout: number;
  /** Runs `work` so that the calls it makes find the scope by themselves. */
  makeAmbient<T>(scope: Scope, work: () => T): T;
}

/** A transaction or a savepoint. Its statements and the savepoints inside it take turns, in the order they came. */
export class Scope implements Session {
  readonly inTransaction = true;
  readonly readOnly: boolean;
  readonly settings: ScopeSettings;
  readonly #turn = new Semaphore(1);
  readonly #calls = new Set<Promise<unknown>>();
  #undoLog: UndoLog | undefined;
  #ended = false;
  /** Since when a savepoint that runs user code has had the turn. */
  #nestedSince = Number.POSITIVE_INFINITY;
  /** After a failed statement PostgreSQL can only roll back. SQLite is held to the same, so that both mean the same. */
  #failure: MirrormError | undefined;

  constructor(settings: ScopeSettings) {
    this.settings = settings;
    this.readOnly = settings.readOnly;
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Runs the scope's work, waits for the calls that it left running, and throws unless all may be committed. */
  async run<T>(work: (scope: Scope) => MaybePromise<T>, ambient: boolean): Promise<T> {
    let result: T;
    try {
      result = await (ambient ? this.settings.makeAmbient(this, () => work(this)) : work(this));
    } finally {
      await this.end();
    }
    this.#checkHealth();
    return result;
  }

  restoreOnRollback(instance: object, keys: readonly string[]): void {
    this.#undoLog ??= new UndoLog();
    this.#undoLog.remember(instance, keys);
  }

  restoreInstances(): void {
    this.#undoLog?.undo();
  }

  /** Makes the end wait for a call, which may take several statements. */
  track<T>(call: Promise<T>): Promise<T> {
    this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }

  async end(): Promise<void> {
    if (this.#calls.size > 0) {
      await Promise.allSettled(this.#calls);
    }
    this.#ended = true;
    await this.#turn.acquire(this.settings.busyTimeout, () => true);
    this.#turn.release();
  }

  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>): MaybePromise<T> {
    this.#admit(route === 'write');
    return this.#turn.tryAcquire() ? this.#step(work) : this.#waitForTurn().then(() => this.#step(work));
  }

  atomically<T>(work: (scope: Scope) => MaybePromise<T>, ambient = false): Promise<T> {
    this.#admit(true);
    return this.savepoint(work, ambient, false);
  }

  async savepoint<T>(work: (scope: Scope) => MaybePromise<T>, ambient: boolean, readOnly: boolean): Promise<T> {
    this.#admit(false);
    await this.#waitForTurn();
    const restricts = readOnly && !this.readOnly;
    const depth = this.settings.depth + 1;
    const control = async (command: string): Promise<void> => {
      try {
        await this.settings.connection.script(command.replaceAll('?', `mirrorm_${depth}`));
      } catch (error) {
        throw this.#fail(error);
      }
    };
    try {
      if (ambient) {
        this.#nestedSince = performance.now();
      }
      this.#checkHealth();
      await control('savepoint ?');
      if (restricts) {
        await this.settings.connection.restrictSavepoint(true);
      }
      const inner = new Scope({ ...this.settings, depth, readOnly: readOnly || this.readOnly });
      const result = await inner.run(work, ambient).catch(async (error) => {
        inner.restoreInstances();
        // If even this fails, the failure is on record and the outer scope cannot commit.
        await control('rollback to ?; release ?').catch(() => {});
        throw error;
      });
      if (inner.#undoLog) {
        this.#undoLog ??= new UndoLog();
        this.#undoLog.absorb(inner.#undoLog);
      }
      await control('release ?');
      return result;
    } finally {
      if (restricts) {
        await this.settings.connection.restrictSavepoint(false);
      }
      this.#nestedSince = Number.POSITIVE_INFINITY;
      this.#turn.release();
    }
  }

  snapshot<T>(_route: Route, work: (session: Session) => Promise<T>): Promise<T> {
    return work(this);
  }

  async forStream(): ReturnType<Session['forStream']> {
    return { session: this, end: async () => {} };
  }

  #step<T>(work: (connection: Connection) => MaybePromise<T>): MaybePromise<T> {
    let result: MaybePromise<T> | undefined;
    try {
      this.#checkHealth();
      result = work(this.settings.connection);
    } catch (error) {
      throw this.#fail(error);
    } finally {
      if (!(result instanceof Promise)) {
        this.#turn.release();
      }
    }
    if (!(result instanceof Promise)) {
      return result;
    }
    return result.catch((error) => Promise.reject(this.#fail(error))).finally(() => this.#turn.release());
  }

  /** Only a nested transaction can hold the turn for ever, by waiting for the very call that waits for it. */
  async #waitForTurn(): Promise<void> {
    const { busyTimeout } = this.settings;
    if (await this.#turn.acquire(busyTimeout, () => performance.now() - this.#nestedSince < busyTimeout)) {
      return;
    }
    throw this.#fail(
      new TransactionError('a call waited too long for a nested transaction. Do not await an outer call inside one.'),
    );
  }

  #admit(writes: boolean): void {
    if (this.#ended) {
      throw new TransactionError(
        'this call belongs to a transaction that has ended. Await it inside, or start it with db.outsideTransaction.',
      );
    }
    if (writes && this.readOnly) {
      throw new TransactionError('cannot write or lock in a read-only transaction.');
    }
  }

  #fail(error: unknown): unknown {
    if (error instanceof MirrormError && !(error instanceof DecodeError)) {
      this.#failure ??= error;
    }
    return error;
  }

  #checkHealth(): void {
    const cause = this.#failure;
    if (!cause) {
      return;
    }
    if (cause.code === 'CONNECTION') {
      throw cause;
    }
    throw new TransactionError(
      `rolled back, since a statement in it failed (${cause.message}) To go on after an error, put that call in a nested db.transaction.`,
      { cause, retryable: cause instanceof TransactionError && cause.retryable },
    );
  }
}
