import { setTimeout as sleep } from 'node:timers/promises';
import { BusyError } from '../../errors.js';
import { Semaphore } from '../semaphore.js';
import type { SqliteConnection } from './connection.js';
import { busyError, closedError } from './errors.js';

/** How long a caller waits for a connection or a lock. */
export interface Patience {
  deadline: number;
  signal?: AbortSignal | undefined;
}

/** Lends each of up to `size` connections to one caller at a time. */
export class SqlitePool {
  readonly #permits: Semaphore;
  readonly #open: () => Promise<SqliteConnection>;
  readonly #idle: SqliteConnection[] = [];
  readonly #all: SqliteConnection[] = [];
  #isClosed = false;

  constructor(size: number, open: () => Promise<SqliteConnection>) {
    this.#permits = new Semaphore(size);
    this.#open = open;
  }

  /** Adds a connection that is open already. */
  adopt(connection: SqliteConnection): void {
    this.#all.push(connection);
    this.#idle.push(connection);
  }

  /** A connection that is open and free right now. */
  tryTake(): SqliteConnection | undefined {
    return this.#idle.length > 0 && this.#permits.tryAcquire() ? this.#idle.pop() : undefined;
  }

  async take(patience: Patience): Promise<SqliteConnection> {
    if (!(await this.#permits.acquire(Math.max(0, patience.deadline - Date.now()), undefined, patience.signal))) {
      throw busyError();
    }
    try {
      if (this.#isClosed) {
        throw closedError();
      }
      return this.#idle.pop() ?? (await whenUnlocked(patience, () => this.#add()));
    } catch (error) {
      this.#permits.release();
      throw error;
    }
  }

  give(connection: SqliteConnection): void {
    this.#idle.push(connection);
    this.#permits.release();
  }

  /** Closes the connections that are lent out too, which rolls their transactions back. */
  close(): void {
    this.#isClosed = true;
    for (const connection of this.#all) {
      connection.close();
    }
    // The first waiter wakes, finds the pool closed, and passes the permit on.
    this.#permits.release();
  }

  async #add(): Promise<SqliteConnection> {
    const connection = await this.#open();
    if (this.#isClosed) {
      connection.close();
      throw closedError();
    }
    this.#all.push(connection);
    return connection;
  }
}

/** Tries again while another process holds the lock, and leaves the event loop free in between. */
export async function whenUnlocked<T>({ deadline, signal }: Patience, attempt: () => T | Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    signal?.throwIfAborted();
    try {
      const result = attempt();
      return result instanceof Promise ? await result : result;
    } catch (error) {
      if (!(error instanceof BusyError) || Date.now() >= deadline) {
        throw error;
      }
    }
    // The pause stays short: a busy writer leaves only brief gaps, and rare tries would starve.
    await sleep(1 + Math.random() * Math.min(tries, 4));
  }
}
