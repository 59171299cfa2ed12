import { AsyncResource } from 'node:async_hooks';
import type { Connection, MaybePromise } from '../../connection.js';
import { hurry, listSteps } from '../../hurry.js';

export type Work<T> = (connection: Connection) => MaybePromise<T>;

/** A read, one statement that may write, or a few that are all or nothing. */
export type CallKind = 'read' | 'statement' | 'statements';

/** A call that waits for its turn on the writer. */
export class QueuedCall<T = unknown> {
  readonly kind: CallKind;
  readonly outcome: Promise<T>;
  /** It shares no commit, either from the start or since an attempt to share one went wrong. */
  runsAlone = false;
  isSettled = false;
  #result: { value: unknown } | undefined;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;
  readonly #work: Work<T>;
  readonly #context = new AsyncResource('mirrorm');

  constructor(kind: CallKind, work: Work<T>) {
    this.kind = kind;
    this.#work = work;
    this.outcome = new Promise((resolve, reject) => {
      this.#resolve = resolve as (result: unknown) => void;
      this.#reject = reject;
    });
    if (kind === 'statement') {
      listSteps(this.outcome);
    }
  }

  readonly resolve = (value: unknown): void => {
    this.isSettled = true;
    this.#result = { value };
    this.#resolve(value);
  };

  readonly reject = (error: unknown): void => {
    this.isSettled = true;
    this.#reject(error);
  };

  /** Lets the caller take the outcome now, if there is one. */
  hurry(): void {
    if (this.isSettled) {
      this.inContext(() => hurry(this.outcome, this.#result));
    }
  }

  run(connection: Connection): MaybePromise<T> {
    return this.#context.runInAsyncScope(this.#work, undefined, connection);
  }

  /** Runs `work` in the async context of the caller, which SQL functions and listeners may look at. */
  inContext<Result>(work: () => Result): Result {
    return this.#context.runInAsyncScope(work);
  }
}
