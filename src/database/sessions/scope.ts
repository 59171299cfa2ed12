import type { Connection, MaybePromise } from '../../engine/connection.js';
import type { Route } from '../../engine/engine.js';
import type { Isolation } from '../../engine/options.js';
import { cancelOnAbort, waitUnlessAborted } from '../../engine/signal.js';
import { DecodeError, MirrormError, TransactionError } from '../../errors.js';
import type { FollowedRow, RowHistory } from '../../query/write/row-history.js';
import type { AbortableSession } from './signal.js';
import { type Activity, Turns } from './turns.js';
import { isPauseDue, pause, UndoLog } from './undo-log.js';

type Work<T> = (connection: Connection) => MaybePromise<T>;

export interface ScopeSettings {
  connection: Connection;
  readOnly: boolean;
  isolation: Isolation | undefined;
  /** How many savepoints lie around the scope's statements. */
  depth: number;
  busyTimeout: number;
  activity: Activity;
  /** Each of them rolls the scope back: its own, and those of the scopes around it. */
  signals: readonly AbortSignal[];
  /** Runs `work` so that the calls it makes find the scope by themselves. */
  makeAmbient<T>(scope: Scope, work: () => T): T;
}

export interface ScopeOptions {
  /** The calls that user code makes meanwhile join the scope. */
  ambient: boolean;
  readOnly?: boolean;
  signal?: AbortSignal | undefined;
}

/** A transaction or a savepoint. */
export class Scope implements AbortableSession {
  readonly inTransaction = true;
  readonly readOnly: boolean;
  readonly settings: ScopeSettings;
  readonly #turns: Turns;
  readonly #calls = new Set<Promise<unknown>>();
  #undoLog: UndoLog | undefined;
  /** The scope's function is done. Calls that it did not await may still run. */
  #hasReturned = false;
  #ended = false;
  /** After a failed statement PostgreSQL can only roll back. SQLite is held to the same, so that both mean the same. */
  #failure: { cause: unknown } | undefined;

  constructor(settings: ScopeSettings) {
    this.settings = settings;
    this.readOnly = settings.readOnly;
    this.#turns = new Turns(settings.activity, settings.busyTimeout);
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Runs the scope's work, waits for the calls that it left running, and throws unless all may be committed. */
  async run<T>(work: (scope: Scope) => MaybePromise<T>, ambient: boolean): Promise<T> {
    // A thenable may start its work only in `then`, so it is adopted while the scope is ambient.
    const start = (): Promise<T> => Promise.resolve(work(this));
    let result: T;
    try {
      this.#checkHealth();
      let outcome = ambient ? this.settings.makeAmbient(this, start) : start();
      for (const signal of this.settings.signals) {
        outcome = waitUnlessAborted(outcome, signal, () => {});
      }
      result = await outcome;
    } finally {
      await this.end();
    }
    this.#checkHealth();
    return result;
  }

  restoreOnRollback(instance: object, keys: readonly string[], row?: FollowedRow): void {
    this.#ownUndoLog().remember(instance, keys, row);
  }

  rowHistory(): RowHistory {
    return this.#ownUndoLog().rows;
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
    this.#hasReturned = true;
    if (this.#calls.size > 0) {
      await Promise.allSettled(this.#calls);
    }
    this.#ended = true;
    await this.#turns.drain();
  }

  use<T>(route: Route, work: Work<T>, signal?: AbortSignal): MaybePromise<T> {
    this.#admit(route === 'write');
    if (!isPauseDue() && this.#turns.tryTake()) {
      return this.#runStatement(work, signal);
    }
    return this.#waitForTurn(signal).then(() => this.#runStatement(work, signal));
  }

  write<T>(_parameters: unknown[], work: Work<T>): MaybePromise<T> {
    return this.use('write', work);
  }

  writeAll<T>(_rowCount: number, work: (scope: Scope) => MaybePromise<T>): Promise<T> {
    return this.atomically(work);
  }

  atomically<T>(work: (scope: Scope) => MaybePromise<T>, ambient = false): Promise<T> {
    this.#admit(true);
    return this.#savepoint(work, { ambient }, (inner) => {
      // Nobody awaited this call, so a commit would go without its rows and without a word.
      if (this.#hasReturned) {
        this.#failure ??= inner.#failure;
      }
    });
  }

  nestedTransaction<T>(work: (scope: Scope) => MaybePromise<T>, options: ScopeOptions): Promise<T> {
    this.#admit(false);
    return this.#savepoint(work, options);
  }

  snapshot<T>(_route: Route, work: (session: Scope) => Promise<T>): Promise<T> {
    return work(this);
  }

  async forStream(): ReturnType<AbortableSession['forStream']> {
    return { session: this, end: async () => {} };
  }

  async #savepoint<T>(
    work: (scope: Scope) => MaybePromise<T>,
    { ambient, readOnly = false, signal }: ScopeOptions,
    afterRollback?: (inner: Scope) => void,
  ): Promise<T> {
    await this.#waitForTurn(signal);
    const { connection, depth, signals } = this.settings;
    const name = `mirrorm_${depth + 1}`;
    const restricts = readOnly && !this.readOnly;
    const inner = new Scope({
      ...this.settings,
      depth: depth + 1,
      readOnly: readOnly || this.readOnly,
      signals: signal ? [...signals, signal] : signals,
    });
    try {
      this.#checkHealth();
      await this.#control(`savepoint ${name}`);
      if (restricts) {
        await connection.restrictSavepoint(true);
      }
      const result = await inner.run(work, ambient).catch(async (error) => {
        inner.#undoLog?.undo(this.#ownUndoLog());
        // If even this fails, the failure is on record and this scope cannot commit.
        await this.#control(`rollback to ${name}; release ${name}`).catch(() => {});
        afterRollback?.(inner);
        throw error;
      });
      if (inner.#undoLog) {
        this.#ownUndoLog().absorb(inner.#undoLog);
      }
      await this.#control(`release ${name}`);
      return result;
    } finally {
      if (restricts) {
        await connection.restrictSavepoint(false);
      }
      this.#turns.release();
    }
  }

  #ownUndoLog(): UndoLog {
    this.#undoLog ??= new UndoLog();
    return this.#undoLog;
  }

  async #control(command: string): Promise<void> {
    const { connection, activity } = this.settings;
    activity.start();
    try {
      await connection.script(command);
    } catch (error) {
      this.#noteFailure(error);
      throw error;
    } finally {
      activity.finish();
    }
  }

  /** The caller has taken the turn, and the statement's end passes it on. */
  #runStatement<T>(work: Work<T>, signal: AbortSignal | undefined): MaybePromise<T> {
    const { connection, activity } = this.settings;
    const signals = signal ? [...this.settings.signals, signal] : this.settings.signals;
    let result: MaybePromise<T> | undefined;
    activity.start();
    try {
      this.#checkHealth();
      result = cancellable(connection, signals, work);
    } catch (error) {
      this.#noteFailure(error);
      throw error;
    } finally {
      if (!(result instanceof Promise)) {
        this.#finishStatement();
      }
    }
    return result instanceof Promise ? this.#awaitStatement(result, signal) : result;
  }

  async #awaitStatement<T>(running: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    try {
      return await running;
    } catch (error) {
      this.#noteFailure(error, signal?.aborted);
      throw error;
    } finally {
      this.#finishStatement();
    }
  }

  #finishStatement(): void {
    this.settings.activity.finish();
    this.#turns.release();
  }

  async #waitForTurn(signal: AbortSignal | undefined): Promise<void> {
    if (!(await this.#turns.take(signal))) {
      const error = new TransactionError(
        'a call waited too long for a nested transaction that ran no statement. Do not await an outer call inside one.',
      );
      this.#noteFailure(error);
      throw error;
    }
    if (isPauseDue()) {
      await pause();
    }
  }

  #admit(writes: boolean): void {
    if (this.#ended) {
      this.#throwIfAborted();
      throw new TransactionError(
        'this call belongs to a transaction that has ended. Await it inside, or start it with db.outsideTransaction.',
      );
    }
    if (writes && this.readOnly) {
      throw new TransactionError('cannot write or lock in a read-only transaction.');
    }
  }

  /** A value that cannot be decoded, or an error of the user's own code, does not come from the database. */
  #noteFailure(cause: unknown, wasCancelled = false): void {
    if (wasCancelled || (cause instanceof MirrormError && !(cause instanceof DecodeError))) {
      this.#failure ??= { cause };
    }
  }

  #checkHealth(): void {
    this.#throwIfAborted();
    if (this.#failure) {
      throw spoiledBy(this.#failure.cause);
    }
  }

  #throwIfAborted(): void {
    for (const signal of this.settings.signals) {
      signal.throwIfAborted();
    }
  }
}

function cancellable<T>(connection: Connection, signals: readonly AbortSignal[], work: Work<T>): MaybePromise<T> {
  if (signals.length === 0) {
    return work(connection);
  }
  return cancelOnAbort(connection, signals[0], () => cancellable(connection, signals.slice(1), work));
}

/** The error for a call or a commit that comes after a failed statement. */
function spoiledBy(cause: unknown): MirrormError {
  const isOwn = cause instanceof MirrormError;
  if (isOwn && cause.code === 'CONNECTION') {
    return cause;
  }
  const what = isOwn ? `failed (${cause.message})` : 'was cancelled by its signal.';
  return new TransactionError(
    `rolled back, since a statement in it ${what} To go on after an error, put that call in a nested db.transaction.`,
    { cause, retryable: cause instanceof TransactionError && cause.retryable },
  );
}
