import type { CommitSharing } from '../../engine/commit-sharing.js';
import type { Connection, MaybePromise } from '../../engine/connection.js';
import { commitAfter, type Engine, type Route } from '../../engine/engine.js';
import type { Isolation } from '../../engine/options.js';
import { ConnectionError, TransactionError } from '../../errors.js';
import { Scope, type ScopeOptions, type ScopeSettings } from './scope.js';
import type { AbortableSession } from './signal.js';
import { Activity } from './turns.js';

/** Where a root session gets its connections: from the engine, or from something that stands in for it. */
export type ConnectionSource = Pick<Engine, 'use' | 'begin' | 'beginStream'> & { commits?: CommitSharing | undefined };

/** What the transactions of a root session have in common. */
export type RootSettings = Pick<ScopeSettings, 'readOnly' | 'busyTimeout' | 'signals' | 'makeAmbient'>;

type TransactOptions = Omit<ScopeOptions, 'readOnly'> & { isolation?: Isolation | undefined };

/** A larger write gains little from a shared commit, and would hold up the small ones in it. */
const MAX_SHARED_ROWS = 100;

/** Runs calls outside any transaction, and begins transactions. */
export class RootSession implements AbortableSession {
  readonly inTransaction = false;
  readonly readOnly: boolean;
  readonly commitWaiting: (() => void) | undefined;
  readonly source: ConnectionSource;
  readonly settings: RootSettings;
  /** The function that ends each open stream. */
  readonly #streams = new Set<() => Promise<void>>();
  #closed = false;

  constructor(source: ConnectionSource, settings: RootSettings) {
    this.source = source;
    this.settings = settings;
    this.readOnly = settings.readOnly;
    this.commitWaiting = source.commits?.commitWaiting.bind(source.commits);
  }

  /** A session like this one on other connections. `signal` rolls back its open transactions. */
  on(source: ConnectionSource, signal?: AbortSignal): RootSession {
    return new RootSession(source, { ...this.settings, signals: signal ? [signal] : [] });
  }

  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal): MaybePromise<T> {
    this.#checkOpen();
    return this.source.use(route, work, signal);
  }

  write<T>(parameters: unknown[], work: (connection: Connection) => MaybePromise<T>): MaybePromise<T> {
    this.#checkOpen();
    const { source } = this;
    return source.commits ? source.commits.write(parameters, work) : source.use('write', work);
  }

  async writeAll<T>(rowCount: number, work: (scope: Scope) => MaybePromise<T>): Promise<T> {
    const { commits } = this.source;
    if (!commits || rowCount > MAX_SHARED_ROWS) {
      return await this.atomically(work);
    }
    this.#checkOpen();
    return await commits.writeAll((connection) => this.#scopeOn(connection, 'write').run(work, false));
  }

  atomically<T>(work: (scope: Scope) => MaybePromise<T>, ambient = false): Promise<T> {
    return this.transact('write', work, { ambient });
  }

  async snapshot<T>(route: Route, work: (scope: Scope) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const options = { isolation: 'repeatable read', ambient: false, signal } as const;
    try {
      return await this.transact(route, work, options);
    } catch (error) {
      // It wrote nothing, so it may run again after a table changed under a prepared statement.
      if (error instanceof TransactionError && error.retryable) {
        return this.transact(route, work, options);
      }
      throw error;
    }
  }

  async transact<T>(route: Route, work: (scope: Scope) => MaybePromise<T>, options: TransactOptions): Promise<T> {
    const { isolation, ambient, signal } = options;
    this.#checkOpen();
    signal?.throwIfAborted();
    const transaction = await this.source.begin(route, isolation, signal);
    const scope = this.#scopeOn(transaction.connection, route, isolation, signal);
    try {
      return await commitAfter(transaction, () => scope.run(work, ambient));
    } catch (error) {
      scope.restoreInstances();
      throw error;
    }
  }

  /** Outside a transaction nothing is rolled back. */
  restoreOnRollback(): void {}

  rowHistory(): undefined {}

  async forStream(route: Route, signal?: AbortSignal): ReturnType<AbortableSession['forStream']> {
    this.#checkOpen();
    const transaction = await this.source.beginStream(route, signal);
    if (!transaction) {
      return { session: this, end: async () => {} };
    }
    const scope = this.#scopeOn(transaction.connection, route);
    const end = async (): Promise<void> => {
      if (this.#streams.delete(end)) {
        await scope.end();
        await transaction.end(false);
      }
    };
    this.#streams.add(end);
    return { session: scope, end };
  }

  /** Refuses further work, and ends the open streams. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.allSettled([...this.#streams].map((end) => end()));
  }

  #checkOpen(): void {
    if (this.#closed) {
      throw closedError();
    }
  }

  #scopeOn(connection: Connection, route: Route, isolation?: Isolation, signal?: AbortSignal): Scope {
    const { busyTimeout, makeAmbient, signals } = this.settings;
    return new Scope({
      connection,
      readOnly: route !== 'write',
      isolation,
      depth: 0,
      busyTimeout,
      activity: new Activity(),
      signals: signal ? [...signals, signal] : signals,
      makeAmbient,
    });
  }
}

export function closedError(): ConnectionError {
  return new ConnectionError('the database is closed. Await every call before close, or connect again.');
}
