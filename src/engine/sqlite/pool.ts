import { setTimeout as sleep } from 'node:timers/promises';
import { BusyError } from '../../errors.js';
import { Semaphore } from '../semaphore.js';
import type { SqliteConnection } from './connection.js';
import { busyError } from './errors.js';

/** Lends each of up to `size` connections to one caller at a time. */
export class SqlitePool {
  readonly #permits: Semaphore;
  readonly #open: () => SqliteConnection;
  readonly #idle: SqliteConnection[] = [];
  readonly #all: SqliteConnection[] = [];

  constructor(size: number, open: () => SqliteConnection) {
    this.#permits = new Semaphore(size);
    this.#open = open;
  }

  /** A connection that is open and free right now. */
  tryTake(): SqliteConnection | undefined {
    return this.#idle.length > 0 && this.#permits.tryAcquire() ? this.#idle.pop() : undefined;
  }

  async take(deadline: number): Promise<SqliteConnection> {
    if (!(await this.#permits.acquire(Math.max(0, deadline - Date.now())))) {
      throw busyError();
    }
    try {
      return this.#idle.pop() ?? (await whenUnlocked(deadline, () => this.#add()));
    } catch (error) {
      this.#permits.release();
      throw error;
    }
  }

  give(connection: SqliteConnection): void {
    this.#idle.push(connection);
    this.#permits.release();
  }

  close(): void {
    for (const connection of this.#all) {
      connection.closeIterators();
      connection.handle.close();
    }
  }

  #add(): SqliteConnection {
    const connection = this.#open();
    this.#all.push(connection);
    return connection;
  }
}

/** Tries again while another process holds the lock, and leaves the event loop free in between. */
export async function whenUnlocked<T>(deadline: number, attempt: () => T): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof BusyError) || Date.now() >= deadline) {
        throw error;
      }
    }
    // The pause stays short: a busy writer leaves only brief gaps, and rare tries would starve.
    await sleep(1 + Math.random() * Math.min(tries, 4));
  }
}
