import { Semaphore } from '../../engine/semaphore.js';

/** What the statements of one transaction, with all its savepoints, have been doing. */
export class Activity {
  #started = 0;
  #running = 0;

  start(): void {
    this.#started += 1;
    this.#running += 1;
  }

  finish(): void {
    this.#running -= 1;
  }

  /** Gives a function that tells whether any statement ran since it was last asked. */
  watch(): () => boolean {
    let seen = this.#started;
    return () => {
      const wasActive = this.#running > 0 || this.#started !== seen;
      seen = this.#started;
      return wasActive;
    };
  }
}

/** The statements and savepoints of a scope use its connection one at a time, in the order they came. */
export class Turns {
  readonly #turn = new Semaphore(1);
  readonly #activity: Activity;
  readonly #idleLimit: number;

  constructor(activity: Activity, busyTimeout: number) {
    this.#activity = activity;
    // A nested transaction may be idle for a good reason, such as an HTTP call, so the limit is longer than a lock's.
    this.#idleLimit = Math.min(Math.max(3 * busyTimeout, 2000), 2 ** 31 - 1);
  }

  tryTake(): boolean {
    return this.#turn.tryAcquire();
  }

  /**
   * Waits for the turn, and gives `false` if no statement has run for a long time. That is the only sign of a deadlock
   * in which a nested transaction has the turn and awaits this call.
   */
  take(signal: AbortSignal | undefined): Promise<boolean> {
    return this.#turn.acquire(this.#idleLimit, this.#activity.watch(), signal);
  }

  /** Resolves when all who wait now have had their turn. */
  async drain(): Promise<void> {
    await this.#turn.acquire(this.#idleLimit, () => true);
    this.#turn.release();
  }

  release(): void {
    this.#turn.release();
  }
}
