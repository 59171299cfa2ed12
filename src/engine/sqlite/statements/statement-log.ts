import { type EngineContext, OutdatedCall } from '../../engine.js';
import type { Handle } from '../driver.js';
import { closedError, translateError } from '../errors.js';

/** Tells the listeners of a statement that ran a while ago. */
export type HeldEvent = () => void;

/** Tells the listeners of one connection's statements, and turns the driver's errors into mirrorm's. */
export class StatementLog {
  /** While this is set, events are added to it and nobody is told. */
  held: HeldEvent[] | undefined;
  readonly #handle: Handle;
  readonly #context: EngineContext;

  constructor(handle: Handle, context: EngineContext) {
    this.#handle = handle;
    this.#context = context;
  }

  /** The time, or 0 if nobody listens. */
  start(): number {
    return this.#context.observer.start();
  }

  report(started: number, sql: string, parameters: readonly unknown[], rowCount: number, error?: unknown): void {
    const { observer } = this.#context;
    if (!this.held) {
      observer.report(started, sql, parameters, rowCount, error);
      return;
    }
    const duration = performance.now() - started;
    this.held.push(() => observer.report(performance.now() - duration, sql, parameters, rowCount, error));
  }

  /** Gives the error to throw. */
  reportFailure(started: number, sql: string, parameters: readonly unknown[], cause: unknown): unknown {
    const error = this.#translate(cause);
    if (started && !(error instanceof OutdatedCall)) {
      this.report(started, sql, parameters, 0, error);
    }
    return error;
  }

  /** Runs a statement's `work`, and reports it. */
  observe<T>(sql: string, parameters: readonly unknown[], work: () => T, count?: (result: T) => number): T {
    const started = this.start();
    try {
      const result = work();
      if (started) {
        this.report(started, sql, parameters, count ? count(result) : 0);
      }
      return result;
    } catch (cause) {
      throw this.reportFailure(started, sql, parameters, cause);
    }
  }

  /** Runs statements that are of no interest to the listeners. */
  silently<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#translate(error);
    }
  }

  #translate(error: unknown): unknown {
    return this.#handle.open ? translateError(error, this.#context, this.#handle.name) : closedError();
  }
}
