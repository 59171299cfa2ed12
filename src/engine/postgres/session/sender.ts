import type { QueryArrayResult } from 'pg';
import { ConnectionError } from '../../../errors.js';
import type { Audience } from '../../connection.js';
import type { EngineContext } from '../../engine.js';
import { type Circumstances, connectionError, isReadOnlyRefusal, statementError, timeoutError } from '../errors.js';
import type { Callback, Channel, Outcome } from '../network/channel.js';
import type { Request, RowQuery, Rows } from './row-query.js';
import { storedTypes } from './value-parsers.js';

/** What the connections to one server have in common. */
export interface SenderContext extends EngineContext {
  /** Host, port and database, for messages. */
  readonly server: string;
  readonly RowQuery: RowQuery;
}

/** Sends requests on a channel. It limits their time, reports them to the log, and gives mirrorm's errors. */
export class Sender {
  /** Milliseconds that a statement may run. */
  timeout: number | undefined;
  /** The open transaction or savepoint was asked to be read-only. */
  isRestricted = false;
  /** The server refused a write that nobody had asked to be read-only, as a former primary does. */
  turnedReadOnly = false;
  readonly #channel: Channel;
  readonly #context: SenderContext;

  constructor(channel: Channel, context: SenderContext) {
    this.#channel = channel;
    this.#context = context;
    this.timeout = context.options.queryTimeout;
  }

  get #readOnlyBy(): Circumstances['readOnlyBy'] {
    if (this.#context.options.readonly) {
      return 'option';
    }
    return this.isRestricted ? 'transaction' : undefined;
  }

  statement(request: Request, audience?: Audience): Promise<Rows> {
    const { RowQuery } = this.#context;
    const send = (done: Callback<Rows>): unknown => this.#channel.client.query(new RowQuery(request, done));
    return audience
      ? this.#observeShared(request.text, audience, send)
      : this.#observe(request.text, request.values, send);
  }

  /** `shown` is the part of the text that the log gets. */
  script(text: string, shown = text): Promise<QueryArrayResult> {
    const config = { text, types: storedTypes, rowMode: 'array' as const };
    return this.#observe(shown, [], (done) => this.#channel.client.query(config, done));
  }

  #observe<Result extends { rowCount: number | null }>(
    sql: string,
    values: unknown[],
    send: (done: Callback<Result>) => void,
  ): Promise<Result> {
    const { observer } = this.#context;
    const started = observer.start();
    const pending = this.#exchange(sql, send);
    if (!started) {
      return pending;
    }
    // The driver's callbacks run in the async context that opened the socket. A promise's run in the caller's.
    return pending.then(
      (result) => {
        observer.report(started, sql, values, result.rowCount ?? 0);
        return result;
      },
      (error) => {
        observer.report(started, sql, values, 0, error);
        throw error;
      },
    );
  }

  async #observeShared(sql: string, { reports }: Audience, send: (done: Callback<Rows>) => void): Promise<Rows> {
    const { observer } = this.#context;
    const started = observer.start();
    let failure: unknown;
    try {
      return await this.#exchange(sql, send);
    } catch (error) {
      failure = error;
      throw error;
    } finally {
      if (started) {
        reports.push((values, rows, callers) =>
          observer.report(started, sql, values, failure ? 0 : rows, failure, callers),
        );
      }
    }
  }

  #exchange<Result>(sql: string, send: (done: Callback<Result>) => void): Promise<Result> {
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout | undefined;
      const start = (done: Callback<Result>): void => {
        timer = this.#startTimer();
        send(done);
      };
      this.#channel.exchange(start, (outcome) => {
        clearTimeout(timer);
        if (outcome.kind === 'done') {
          resolve(outcome.result);
        } else {
          reject(this.#errorOf(outcome, sql));
        }
      });
    });
  }

  #startTimer(): NodeJS.Timeout | undefined {
    const { timeout } = this;
    if (timeout === undefined) {
      return undefined;
    }
    return setTimeout(() => this.#channel.cancel(timeoutError(timeout)), timeout);
  }

  #errorOf(outcome: Exclude<Outcome<unknown>, { kind: 'done' }>, sql: string): unknown {
    const { server, violations } = this.#context;
    if (outcome.kind === 'cancelled') {
      return outcome.reason;
    }
    if (outcome.kind === 'lost') {
      return connectionError(outcome.cause, server, sql === 'commit');
    }
    const error = statementError(outcome.cause, { server, violations, readOnlyBy: this.#readOnlyBy });
    this.turnedReadOnly ||= isReadOnlyRefusal(outcome.cause) && !this.#readOnlyBy;
    // A write that the option `readonly` stopped is no fault of the connection.
    if (error instanceof ConnectionError && !this.#context.options.readonly) {
      this.#channel.spent = true;
    }
    return error;
  }
}
