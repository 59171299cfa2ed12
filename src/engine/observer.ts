import { channel } from 'node:diagnostics_channel';
import type { EngineOptions, QueryEvent } from './options.js';

const queries = channel('mirrorm:query');

/** Tells `log` and the diagnostics channel about statements. While nobody listens it does not read the clock. */
export class Observer {
  readonly #log: EngineOptions['log'];
  readonly #withValues: boolean;

  constructor({ log, logValues }: EngineOptions) {
    this.#log = log || undefined;
    this.#withValues = logValues === true;
  }

  /** The time, or 0 if there is no need to `report`. */
  start(): number {
    // A fake clock may stand at 0.
    return this.#log || queries.hasSubscribers ? performance.now() || Number.MIN_VALUE : 0;
  }

  report(
    started: number,
    sql: string,
    values: readonly unknown[],
    rowCount: number,
    failure?: unknown,
    sharedBy?: number,
  ): void {
    const event: QueryEvent = { sql, durationMs: performance.now() - started, rowCount };
    if (this.#withValues) {
      event.values = values;
    }
    if (sharedBy) {
      event.sharedBy = sharedBy;
    }
    if (failure) {
      // The reason of an aborted signal may be anything.
      const { code } = failure as { code?: unknown };
      event.error = typeof code === 'string' ? code : 'UNKNOWN';
    }
    queries.publish(event);
    try {
      const outcome: unknown = this.#log?.(event);
      (outcome as Promise<unknown> | undefined)?.catch?.(warn);
    } catch (error) {
      warn(error);
    }
  }
}

/** The statement has run. Failing the call now would report a write as lost that is not. */
function warn(error: unknown): void {
  process.emitWarning(`mirrorm: the log function threw: ${error}`);
}
