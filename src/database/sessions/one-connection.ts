import type { Connection, MaybePromise } from '../../engine/connection.js';
import type { OpenTransaction, Route } from '../../engine/engine.js';
import type { Isolation } from '../../engine/options.js';
import { Semaphore } from '../../engine/semaphore.js';
import { cancelOnAbort } from '../../engine/signal.js';
import { BusyError, TransactionError } from '../../errors.js';
import type { ConnectionSource } from './root-session.js';

export interface OneConnectionSettings {
  /** What keeps the calls on one connection, in words for an error. */
  name: string;
  connection: Connection;
  busyTimeout: number;
  begin(route: Route, isolation?: Isolation): Promise<OpenTransaction>;
}

/** Stands in for an engine where all calls must use one connection. Statements and transactions take turns on it. */
export class OneConnection implements ConnectionSource {
  readonly #settings: OneConnectionSettings;
  readonly #turn = new Semaphore(1);
  #isRetired = false;

  constructor(settings: OneConnectionSettings) {
    this.#settings = settings;
  }

  async use<T>(_route: Route, work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal): Promise<T> {
    await this.#takeTurn(signal);
    try {
      return await cancelOnAbort(this.#settings.connection, signal, work);
    } finally {
      this.#turn.release();
    }
  }

  async begin(route: Route, isolation?: Isolation, signal?: AbortSignal): Promise<OpenTransaction> {
    await this.#takeTurn(signal);
    try {
      const { connection, end } = await this.#settings.begin(route, isolation);
      return { connection, end: (commit) => end(commit).finally(() => this.#turn.release()) };
    } catch (error) {
      this.#turn.release();
      throw error;
    }
  }

  /** A stream gets no transaction of its own, which would keep the turn for the length of its loop. */
  async beginStream(): Promise<undefined> {}

  /** Lets those who wait have their turn, and refuses all who come later. */
  async retire(): Promise<void> {
    await this.#turn.acquire(this.#settings.busyTimeout, () => true);
    this.#isRetired = true;
    this.#turn.release();
  }

  async #takeTurn(signal: AbortSignal | undefined): Promise<void> {
    const { name, busyTimeout } = this.#settings;
    if (!(await this.#turn.acquire(busyTimeout, undefined, signal))) {
      throw new BusyError(
        `a call waited too long for the one connection of ${name}. Do not make a transaction wait for a call outside it.`,
      );
    }
    if (this.#isRetired) {
      this.#turn.release();
      throw new TransactionError(`this call belongs to ${name}, which has ended. Await it before the end.`);
    }
  }
}
