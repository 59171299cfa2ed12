import type { Pool, PoolClient, PoolConfig } from 'pg';
import { ConnectionError } from '../../errors.js';
import type { EngineContext } from '../engine.js';
import { poolSize } from '../options.js';
import { quoteName } from '../sql-text.js';
import { type ConnectionSettings, PostgresConnection } from './connection.js';
import { type DriverError, translateError } from './errors.js';
import { rowQueryClass } from './row-query.js';
import { nativeTypes } from './value-parsers.js';

type Driver = typeof import('pg');

export async function loadDriver(): Promise<Driver> {
  try {
    return (await import('pg')).default as Driver;
  } catch (cause) {
    throw new ConnectionError('a postgres:// URL needs the package pg. Run: npm install pg', { cause });
  }
}

/** Takes mirrorm's own settings out of a URL. Its errors have no cause, which would hold the password. */
export function parseUrl(text: string): { url: URL; schema: string | undefined; prepare: boolean } {
  // A socket's URL has a user and no host, which URL refuses.
  const url = URL.parse(text.replace(/@\/(?=[^@]*$)/, '@localhost/'));
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hash || url.pathname.includes('@')) {
    throw new ConnectionError(
      'the URL is malformed. Write postgres://user:password@host:5432/database, and percent-encode #, / and ? in the password.',
    );
  }
  const schema = url.searchParams.get('schema') ?? undefined;
  const prepare = url.searchParams.get('prepare') !== 'false';
  for (const name of ['schema', 'prepare']) {
    url.searchParams.delete(name);
  }
  return { url, schema, prepare };
}

/** The connections to one server. Streams have their own pool, so that a stream's loop cannot starve itself. */
export class Server {
  /** As a replica: when to try it again after a failure. */
  downUntil = 0;
  readonly #settings: ConnectionSettings;
  readonly #setup: string;
  readonly #pools: { calls: Pool; streams: Pool };
  #connections = new WeakMap<PoolClient, PostgresConnection>();

  constructor(driver: Driver, url: URL, context: EngineContext) {
    const { options } = context;
    const server = `${url.searchParams.get('host') ?? url.host}${url.pathname}`;
    this.#settings = {
      ...context,
      server,
      prepare: options.prepare !== false,
      nativeTypes: nativeTypes(driver.types),
      RowQuery: rowQueryClass(driver.Query),
      onStalePlan: () => this.forgetStatements(),
    };
    this.#setup = [
      "set time zone 'UTC'; set datestyle = 'ISO'; set bytea_output = 'hex'; set extra_float_digits = 1",
      `set lock_timeout = ${options.busyTimeout}`,
      ...(options.schema ? [`set search_path = ${quoteName(options.schema)}, public`] : []),
      ...(options.readonly ? ['set default_transaction_read_only = on'] : []),
    ].join('; ');
    // The driver lets the URL win over its options.
    if (options.ssl !== undefined) {
      for (const name of ['ssl', 'sslmode']) {
        url.searchParams.delete(name);
      }
    }
    const config: PoolConfig = {
      connectionString: url.href,
      ...(options.ssl === undefined ? {} : { ssl: options.ssl }),
      connectionTimeoutMillis: options.busyTimeout,
      idleTimeoutMillis: (typeof options.pool === 'object' ? options.pool.idleTimeout : undefined) ?? 30_000,
      keepAlive: true,
      allowExitOnIdle: true,
    };
    // A pool drops an idle connection that fails, and only needs someone to listen.
    const pool = (max: number): Pool => new driver.Pool({ ...config, max }).on('error', () => {});
    this.#pools = { calls: pool(poolSize(options)), streams: pool(Math.max(10, poolSize(options))) };
  }

  async connect(purpose: 'calls' | 'streams'): Promise<PostgresConnection> {
    let client: PoolClient;
    try {
      client = await this.#pools[purpose].connect();
    } catch (error) {
      throw translateError(error as DriverError, this.#settings, this.#settings.server);
    }
    return this.#connections.get(client) ?? this.#setUp(client);
  }

  /** Gives every connection a fresh set of prepared statements at its next use. */
  forgetStatements(): void {
    this.#connections = new WeakMap();
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#pools).map((pool) => pool.end()));
  }

  async #setUp(client: PoolClient): Promise<PostgresConnection> {
    // The pool has taken its own listener off, so any other is from an earlier set-up.
    const connection = new PostgresConnection(client.removeAllListeners('error'), this.#settings);
    try {
      await client.query(this.#setup);
    } catch (error) {
      client.release(true);
      throw translateError(error as DriverError, this.#settings, this.#settings.server);
    }
    this.#connections.set(client, connection);
    return connection;
  }
}
