import type { SqliteConnection } from '../connection.js';
import type { HeldEvent } from '../statements/statement-log.js';
import { OwnCommitNeeded } from './deferred-keys.js';
import type { QueuedCall } from './queued-call.js';

/** How a call went. It counts only if the transaction commits. */
interface Attempt {
  call: QueuedCall;
  events: HeldEvent[];
  hasFailed: boolean;
  /** The result, or the error. */
  value: unknown;
}

/**
 * One try to run several calls under one commit. No caller and no listener learns anything before that commit.
 * Whatever goes wrong, the calls that it concerns are left unsettled and marked to run alone, where they meet their
 * own errors.
 */
export class SharedTransaction {
  readonly #connection: SqliteConnection;
  readonly #attempts: Attempt[] = [];
  readonly #beginEvents: HeldEvent[] = [];
  readonly #commitEvents: HeldEvent[] = [];

  constructor(connection: SqliteConnection) {
    this.#connection = connection;
  }

  /** Gives how many of the first calls it has settled. */
  async run(calls: readonly QueuedCall[]): Promise<number> {
    let isCommitted = false;
    try {
      this.#connection.log.held = this.#beginEvents;
      this.#connection.beginShared();
      for (const call of calls) {
        const attempt: Attempt = { call, events: [], hasFailed: false, value: undefined };
        this.#start(attempt);
        if (attempt.value instanceof Promise) {
          await attempt.value.then(
            (value) => Object.assign(attempt, { value }),
            (value) => Object.assign(attempt, { value, hasFailed: true }),
          );
        }
        if (!this.#finish(attempt)) {
          break;
        }
      }
      isCommitted = this.#commit();
    } catch {
      for (const call of calls.slice(0, Math.max(1, this.#attempts.length))) {
        call.runsAlone = true;
      }
    } finally {
      this.#leave();
    }
    return isCommitted ? this.#settle() : 0;
  }

  #start(attempt: Attempt): void {
    const { call, events } = attempt;
    this.#connection.log.held = events;
    if (call.kind !== 'read') {
      this.#connection.callSavepoint('begin');
    }
    try {
      attempt.value = call.run(this.#connection);
    } catch (error) {
      attempt.value = error;
      attempt.hasFailed = true;
    }
  }

  /** Keeps or undoes what a call did. Gives `false` if it has to run alone, which later calls must wait for. */
  #finish(attempt: Attempt): boolean {
    const { call, hasFailed, value } = attempt;
    // ON CONFLICT ROLLBACK, RAISE(ROLLBACK) and a full disk end the whole transaction.
    if (!this.#connection.handle.inTransaction) {
      call.runsAlone = true;
      return false;
    }
    if (call.kind !== 'read') {
      if (hasFailed) {
        this.#connection.callSavepoint('undo');
      }
      this.#connection.callSavepoint('end');
    }
    if (hasFailed && (value instanceof OwnCommitNeeded || call.kind === 'statements')) {
      call.runsAlone = true;
      return false;
    }
    this.#attempts.push(attempt);
    return true;
  }

  #commit(): boolean {
    if (!this.#connection.handle.inTransaction) {
      return false;
    }
    this.#connection.log.held = this.#commitEvents;
    this.#connection.commit();
    return true;
  }

  #leave(): void {
    this.#connection.log.held = [];
    try {
      this.#connection.leaveTransaction();
    } finally {
      this.#connection.log.held = undefined;
    }
  }

  #settle(): number {
    for (const { call, events, hasFailed, value } of this.#attempts) {
      // Listeners hear of a begin and a commit from each call that has them when it runs alone.
      const heard = call.kind === 'statements' ? [...this.#beginEvents, ...events, ...this.#commitEvents] : events;
      for (const report of heard) {
        call.inContext(report);
      }
      if (hasFailed) {
        call.reject(value);
      } else {
        call.resolve(value);
      }
    }
    return this.#attempts.length;
  }
}
