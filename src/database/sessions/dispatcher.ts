import { AsyncLocalStorage } from 'node:async_hooks';
import type { MaybePromise } from '../../engine/connection.js';
import { type Engine, OutdatedCall } from '../../engine/engine.js';
import { busyTimeout, type EngineOptions } from '../../engine/options.js';
import { MirrormError, TransactionError } from '../../errors.js';
import type { Session } from '../../query/session.js';
import { closedError, RootSession } from './root-session.js';
import { Scope } from './scope.js';
import { signalOf, withSignal } from './signal.js';
import { rowsOf } from './stream-rows.js';

/** The open transaction of each database. The first `run` slows every promise in the process, so reads never call it. */
const ambient = new AsyncLocalStorage<ReadonlyMap<Dispatcher, Scope | undefined>>();

const retraced = new WeakSet<Error>();

/** Gives each call of a database the session that it belongs to, and knows which calls are under way. */
export class Dispatcher {
  /** The session of calls outside any transaction. `isolate` puts another in its place. */
  root: RootSession;
  onClose: (() => void) | undefined;
  readonly #engine: Engine;
  readonly #ownRoot: RootSession;
  readonly #whenIdle = new Set<() => void>();
  #everAmbient = false;
  #underWay = 0;
  #closing: Promise<void> | undefined;

  constructor(engine: Engine, options: EngineOptions) {
    this.#engine = engine;
    this.#ownRoot = new RootSession(engine, {
      readOnly: options.readonly === true,
      busyTimeout: busyTimeout(options),
      signals: [],
      makeAmbient: (scope, work) => this.makeAmbient(scope, work),
    });
    this.root = this.#ownRoot;
  }

  /** Whether a call made right now would run outside any transaction, that of `isolate` included. */
  get isUnenclosed(): boolean {
    return this.#current() === this.#ownRoot;
  }

  /** Runs a call in its session, and gives its outcome as a promise that `close` waits for. */
  call<T>(work: (session: RootSession | Scope) => MaybePromise<T>): Promise<T> {
    try {
      const session = this.#current();
      const result = work(session);
      if (!(result instanceof Promise)) {
        return Promise.resolve(result);
      }
      return this.#track(session instanceof Scope ? session.track(result) : result, work);
    } catch (error) {
      return error instanceof OutdatedCall ? this.call(work) : Promise.reject(retrace(error));
    }
  }

  /** The rows of a stream, which belongs to the transaction that is open now, wherever it is read. */
  stream<T>(open: (session: Session) => AsyncGenerator<T[]>, options: unknown): AsyncGenerator<T> {
    const session = this.#scope() ?? this.root;
    return rowsOf<T>({
      signal: () => signalOf(options),
      open: (signal) => open(withSignal(session, signal)),
      next: (batches) => {
        if (this.#closing && !session.inTransaction) {
          throw closedError();
        }
        return this.#track(batches.next());
      },
    });
  }

  makeAmbient<T>(scope: Scope | undefined, work: () => T): T {
    this.#everAmbient ||= scope !== undefined;
    return this.#everAmbient ? ambient.run(new Map(ambient.getStore()).set(this, scope), work) : work();
  }

  /** Waits for the calls under way and then for `afterwards`, but for no longer than `busyTimeout` in all. */
  async settle(afterwards?: () => Promise<void>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const timeUp = new Promise<void>((resolve) => {
      timer = setTimeout(resolve, this.#ownRoot.settings.busyTimeout);
    });
    await Promise.race([this.#idle().then(afterwards), timeUp]);
    clearTimeout(timer);
  }

  /** A stream between two batches is not waited for: nobody can tell whether it will ever go on. */
  async close(): Promise<void> {
    if (this.#scope()?.ended === false) {
      throw new TransactionError('close would wait for the transaction that it is called in. Close after it.');
    }
    this.onClose?.();
    this.onClose = undefined;
    this.#closing ??= this.settle(() => this.#ownRoot.close()).then(() => this.#engine.close());
    return this.#closing;
  }

  #current(): RootSession | Scope {
    const scope = this.#scope();
    if (this.#closing && (!scope || scope.ended)) {
      throw closedError();
    }
    return scope ?? this.root;
  }

  #scope(): Scope | undefined {
    return this.#everAmbient ? ambient.getStore()?.get(this) : undefined;
  }

  async #idle(): Promise<void> {
    if (this.#underWay > 0) {
      await new Promise<void>((resolve) => this.#whenIdle.add(resolve));
    }
  }

  /** `work` is the call itself, where it can start anew. */
  async #track<T>(running: Promise<T>, work?: (session: RootSession | Scope) => MaybePromise<T>): Promise<T> {
    this.#underWay += 1;
    try {
      return await running;
    } catch (error) {
      if (work && error instanceof OutdatedCall) {
        return await this.call(work);
      }
      throw retrace(error);
    } finally {
      this.#underWay -= 1;
      if (this.#underWay === 0 && this.#whenIdle.size > 0) {
        this.#announceIdle();
      }
    }
  }

  #announceIdle(): void {
    for (const resolve of this.#whenIdle) {
      resolve();
    }
    this.#whenIdle.clear();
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
