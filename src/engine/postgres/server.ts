import { ConnectionError } from '../../errors.js';
import type { Connection, MaybePromise } from '../connection.js';
import type { EngineContext, OpenTransaction } from '../engine.js';
import { callOnConnect } from '../on-connect.js';
import { poolSize } from '../options.js';
import { cancelOnAbort, waitUnlessAborted } from '../signal.js';
import { connectionError, type DriverError } from './errors.js';
import type { Channel } from './network/channel.js';
import { type Dialled, Dialler } from './network/dial.js';
import type { Driver } from './network/driver.js';
import { Pool } from './network/pool.js';
import type { Target } from './network/target.js';
import { type Beginning, type ConnectionContext, PostgresConnection } from './session/connection.js';
import { sessionEffects, sessionSettingRefusal } from './session/raw-sql.js';
import { rowQueryClass } from './session/row-query.js';
import { settingsOf } from './session/settings.js';
import { nativeParsers } from './session/value-parsers.js';
import type { TypeWatch } from './types/type-watch.js';

/** A server gets at least this long to answer, however short `busyTimeout` is. */
const MIN_PATIENCE_MS = 1000;

/** Streams have their own pool, so that a stream's loop cannot starve itself. */
export type Purpose = 'calls' | 'streams';

/** The connections to one server. */
export class Server {
  readonly types: TypeWatch;
  readonly #context: ConnectionContext;
  readonly #closing = new AbortController();
  readonly #dialler: Dialler;
  readonly #pools: Record<Purpose, Pool<PostgresConnection>>;

  constructor(driver: Driver, target: Target, types: TypeWatch, context: EngineContext) {
    const { options } = context;
    this.types = types;
    this.#context = {
      ...context,
      server: target.label,
      settings: settingsOf(options),
      types,
      nativeParser: nativeParsers(driver.types),
      RowQuery: rowQueryClass(driver.Query),
    };
    const patience = Math.max(options.busyTimeout, MIN_PATIENCE_MS);
    this.#dialler = new Dialler(driver, target, patience, this.#closing.signal, this.#context.settings);
    this.#pools = { calls: this.#pool(poolSize(options)), streams: this.#pool(Math.max(10, poolSize(options))) };
  }

  /** After a failover, a write that the former primary refused is tried once more on a new connection. */
  async use<T>(work: (connection: Connection) => MaybePromise<T>, signal?: AbortSignal, isRetry = false): Promise<T> {
    const connection = await waitUnlessAborted(this.take('calls'), signal, (late) => this.giveBack('calls', late));
    try {
      return await cancelOnAbort(connection, signal, work);
    } catch (error) {
      if (isRetry || !connection.turnedReadOnly) {
        throw error;
      }
    } finally {
      this.giveBack('calls', connection);
    }
    return this.use(work, signal, true);
  }

  begin(purpose: Purpose, beginning: Beginning, signal?: AbortSignal): Promise<OpenTransaction> {
    return waitUnlessAborted(this.#begin(purpose, beginning), signal, (late) => late.end(false));
  }

  async take(purpose: Purpose): Promise<PostgresConnection> {
    const connection = await this.#pools[purpose].take();
    if (this.types.isInDoubt) {
      await this.types.settleDoubts(connection).catch((error) => {
        this.giveBack(purpose, connection);
        throw error;
      });
    }
    return connection;
  }

  giveBack(purpose: Purpose, connection: PostgresConnection): void {
    // The other connections lead to the same server, and would each fail in the same way.
    if (connection.turnedReadOnly || connection.channel.wentSilent) {
      this.#pools.calls.renew();
      this.#pools.streams.renew();
    }
    this.#pools[purpose].giveBack(connection);
  }

  async close(): Promise<void> {
    this.#closing.abort(
      new ConnectionError('the database was closed during this call. Await every call before close.'),
    );
    await Promise.all([this.#pools.calls.close(), this.#pools.streams.close()]);
  }

  async #begin(purpose: Purpose, beginning: Beginning): Promise<OpenTransaction> {
    const connection = await this.take(purpose);
    try {
      await connection.begin(beginning);
    } catch (error) {
      this.giveBack(purpose, connection);
      throw error;
    }
    return { connection, end: (commit) => connection.end(commit).finally(() => this.giveBack(purpose, connection)) };
  }

  #pool(max: number): Pool<PostgresConnection> {
    const { pool, busyTimeout } = this.#context.options;
    const idleTimeout = (typeof pool === 'object' ? pool?.idleTimeout : undefined) ?? 30_000;
    return new Pool({ max, idleTimeout, busyTimeout, closing: this.#closing.signal, open: () => this.#open() });
  }

  async #open(): Promise<PostgresConnection> {
    try {
      const dialled = await this.#dialler.dial();
      const step = this.#context.options.onConnect ? 'onConnect' : 'connecting';
      await this.#dialler.bounded(dialled.channel, step, this.#setUp(dialled));
      return new PostgresConnection(dialled, this.#context);
    } catch (cause) {
      throw connectionError(cause as DriverError, this.#context.server);
    }
  }

  /** A session of its own has its settings by now. `onConnect` may replace all but the formats. */
  async #setUp({ channel, facts }: Dialled): Promise<void> {
    const { settings, options } = this.#context;
    if (facts.isShared) {
      await withoutSessionSettings(channel, () => callOnConnect(options.onConnect, channel.client));
      return;
    }
    if (options.onConnect) {
      await callOnConnect(options.onConnect, channel.client);
      await channel.client.query(settings.formatsForSession);
    }
  }
}

/** Runs `work` while the client refuses SQL that sets something for its session. */
async function withoutSessionSettings({ client }: Channel, work: () => MaybePromise<void>): Promise<void> {
  const send = client.query.bind(client) as (...values: unknown[]) => unknown;
  const query = (given: string | { text?: string }, ...rest: unknown[]): unknown => {
    const sql = (typeof given === 'string' ? given : given?.text) ?? '';
    if ((sessionEffects(sql)?.localSql ?? sql) !== sql) {
      throw sessionSettingRefusal();
    }
    return send(given, ...rest);
  };
  Object.assign(client, { query });
  await work();
  Reflect.deleteProperty(client, 'query');
}
