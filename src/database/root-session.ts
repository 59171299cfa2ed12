import { AsyncLocalStorage } from 'node:async_hooks';
import type { Connection, MaybePromise } from '../engine/connection.js';
import { commitAfter, type Engine, type OpenTransaction, type Route } from '../engine/engine.js';
import { busyTimeout, type EngineOptions, type Isolation } from '../engine/options.js';
import { ConnectionError, MirrormError, TransactionError } from '../errors.js';
import type { Session } from '../query/session.js';
import { Scope } from './scope.js';

/** The open transaction of each database. The first `run` slows every promise in the process, so reads never call it. */
const ambient = new AsyncLocalStorage<ReadonlyMap<RootSession, Scope | undefined>>();

const retraced = new WeakSet<Error>();

/** Runs calls outside any transaction, begins transactions, and knows what is under way. */
export class RootSession implements Session {
  readonly inTransaction = false;
  readonly readOnly: boolean;
  readonly #engine: Engine;
  readonly #busyTimeout: number;
  readonly #streams = new Set<() => Promise<void>>();
  #everAmbient = false;
  #underWay = 0;
  #whenIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;
  #closed = false;

  constructor(engine: Engine, options: EngineOptions) {
    this.#engine = engine;
    this.readOnly = options.readonly === true;
    this.#busyTimeout = busyTimeout(options);
  }

  /** The session that a call made right now belongs to. */
  current(): RootSession | Scope {
    const scope = this.#scope();
    if (this.#closing && (!scope || scope.ended)) {
      throw closedError();
    }
    return scope ?? this;
  }

  /** Turns a call's outcome into a promise that `close` waits for. */
  call<T>(work: (session: RootSession | Scope) => MaybePromise<T>): Promise<T> {
    try {
      const session = this.current();
      const result = work(session);
      if (!(result instanceof Promise)) {
        return Promise.resolve(result);
      }
      return this.#track(session instanceof Scope ? session.track(result) : result);
    } catch (error) {
      return Promise.reject(retrace(error));
    }
  }

  /** The rows of a stream, which belongs to the transaction that is open now, wherever it is read. */
  stream<T>(open: (session: Session) => AsyncGenerator<T[]>): AsyncGenerator<T> {
    const session = this.#scope() ?? this;
    const nextBatch = (batches: AsyncGenerator<T[]>): Promise<IteratorResult<T[]>> => {
      if (this.#closing && session === this) {
        throw closedError();
      }
      return this.#track(batches.next());
    };
    return (async function* () {
      const batches = open(session);
      try {
        for (let batch = await nextBatch(batches); !batch.done; batch = await nextBatch(batches)) {
          for (const row of batch.value) {
            yield row;
          }
        }
      } finally {
        await batches.return(undefined);
      }
    })();
  }

  async #track<T>(work: Promise<T>): Promise<T> {
    this.#underWay++;
    try {
      return await work;
    } catch (error) {
      throw retrace(error);
    } finally {
      if (--this.#underWay === 0) {
        this.#whenIdle?.();
      }
    }
  }

  makeAmbient<T>(scope: Scope | undefined, work: () => T): T {
    this.#everAmbient ||= scope !== undefined;
    return this.#everAmbient ? ambient.run(new Map(ambient.getStore()).set(this, scope), work) : work();
  }

  use<T>(route: Route, work: (connection: Connection) => MaybePromise<T>): MaybePromise<T> {
    if (this.#closed) {
      throw closedError();
    }
    return this.#engine.use(route, work);
  }

  atomically<T>(work: (scope: Scope) => MaybePromise<T>, isAmbient = false): Promise<T> {
    return this.transact('write', undefined, work, isAmbient);
  }

  snapshot<T>(route: Route, work: (scope: Scope) => Promise<T>): Promise<T> {
    const read = (): Promise<T> => this.transact(route, 'repeatable read', work, false);
    // It wrote nothing, so it may run again after a table changed under a prepared statement.
    return read().catch((error) =>
      error instanceof TransactionError && error.retryable ? read() : Promise.reject(error),
    );
  }

  async transact<T>(
    route: Route,
    isolation: Isolation | undefined,
    work: (scope: Scope) => MaybePromise<T>,
    isAmbient: boolean,
  ): Promise<T> {
    const transaction = await this.#engine.begin(route, isolation);
    const scope = this.#scopeOn(transaction, route, isolation);
    try {
      return await commitAfter(transaction, () => scope.run(work, isAmbient));
    } catch (error) {
      scope.restoreInstances();
      throw error;
    }
  }

  restoreOnRollback(): void {}

  async forStream(route: Route): ReturnType<Session['forStream']> {
    if (this.#closed) {
      throw closedError();
    }
    const transaction = await this.#engine.beginStream(route);
    if (!transaction) {
      return { session: this, end: async () => {} };
    }
    const scope = this.#scopeOn(transaction, route, undefined);
    const end = async (): Promise<void> => {
      if (!this.#streams.delete(end)) {
        return;
      }
      await scope.end();
      await transaction.end(false);
    };
    this.#streams.add(end);
    return { session: scope, end };
  }

  /** A stream between two batches is not waited for: nobody can tell whether it will ever go on. */
  async close(): Promise<void> {
    if (this.#scope()?.ended === false) {
      throw new TransactionError('close would wait for the transaction that it is called in. Close after it.');
    }
    this.#closing ??= (async () => {
      if (this.#underWay > 0) {
        await new Promise<void>((resolve) => (this.#whenIdle = resolve));
      }
      this.#closed = true;
      await Promise.all([...this.#streams].map((end) => end()));
      await this.#engine.close();
    })();
    return this.#closing;
  }

  #scope(): Scope | undefined {
    return this.#everAmbient ? ambient.getStore()?.get(this) : undefined;
  }

  #scopeOn({ connection }: OpenTransaction, route: Route, isolation: Isolation | undefined): Scope {
    const makeAmbient = <T>(scope: Scope, work: () => T): T => this.makeAmbient(scope, work);
    return new Scope({
      connection,
      readOnly: route !== 'write',
      isolation,
      depth: 0,
      busyTimeout: this.#busyTimeout,
      makeAmbient,
    });
  }
}

/** Makes an error's stack start at the call that failed. As it was made, it has no frame of the caller's code. */
function retrace(error: unknown): unknown {
  if (error instanceof MirrormError && !retraced.has(error)) {
    retraced.add(error);
    Error.captureStackTrace(error, retrace);
  }
  return error;
}

function closedError(): ConnectionError {
  return new ConnectionError('the database is closed. Await every call before close, or connect again.');
}
