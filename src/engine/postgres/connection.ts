import type { CustomTypesConfig, PoolClient, QueryArrayResult } from 'pg';
import { ConnectionError } from '../../errors.js';
import type { RowBuilder } from '../../mapping/hydrator.js';
import {
  type Connection,
  CURSOR_BATCH,
  type Cursor,
  type EngineContext,
  type RawResult,
  type Statement,
} from '../engine.js';
import { type DriverError, isStalePlan, translateError } from './errors.js';
import { storedTypes } from './value-parsers.js';

/** Prepared statements cost the server memory. A connection that has this many is replaced. */
const MAX_PREPARED = 500;

// Unique across processes, since a pooler may put their statements on one server connection.
const PREFIX = `mirrorm_${Math.random().toString(36).slice(2, 10)}_`;
let names = 0;

export interface ConnectionSettings extends EngineContext {
  /** Host, port and database, for messages. */
  server: string;
  prepare: boolean;
  nativeTypes: CustomTypesConfig;
}

export class PostgresConnection implements Connection {
  /** Not fit to go back into the pool. */
  spent = false;
  readonly #client: PoolClient;
  readonly #settings: ConnectionSettings;
  readonly #names = new Map<string, string>();

  constructor(client: PoolClient, settings: ConnectionSettings) {
    this.#client = client;
    this.#settings = settings;
    // Without a listener, a connection that ends between two statements would crash the process.
    client.on('error', () => {
      this.spent = true;
    });
  }

  async read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Promise<T[]> {
    const { rows } = await this.#query(statement.sql, parameters, this.#nameOf(statement));
    return rows.map((row) => build(...row));
  }

  async write(statement: Statement, parameters: unknown[]): Promise<number> {
    return (await this.#query(statement.sql, parameters, this.#nameOf(statement))).rowCount ?? 0;
  }

  async insert(statement: Statement, parameters: unknown[]): Promise<unknown> {
    return (await this.#query(statement.sql, parameters, this.#nameOf(statement))).rows[0]?.[0];
  }

  async raw(sql: string, parameters: readonly unknown[] = [], native = false): Promise<RawResult> {
    // The driver would write a Date in the process's zone, which a column without a zone takes at face value.
    const values = parameters.map((value) => (value instanceof Date ? value.toISOString() : value));
    const types = native ? this.#settings.nativeTypes : storedTypes;
    const { fields, rows, rowCount, command } = await this.#query(sql, values, undefined, types, 'extended');
    return {
      columns: fields.map(({ name }) => name),
      rows,
      changes: command === 'SELECT' ? undefined : (rowCount ?? 0),
    };
  }

  script(sql: string): Promise<QueryArrayResult> {
    return this.#query(sql, []);
  }

  async cursor<T>({ sql }: Statement, parameters: unknown[], build: RowBuilder<T>): Promise<Cursor<T>> {
    const name = PREFIX + ++names;
    await this.#query(`declare ${name} no scroll cursor for ${sql}`, parameters);
    return {
      next: async () => (await this.script(`fetch ${CURSOR_BATCH} from ${name}`)).rows.map((row) => build(...row)),
      close: () => this.script(`close ${name}`),
    };
  }

  release(): void {
    this.#client.release(this.spent);
  }

  #nameOf({ sql }: Statement): string | undefined {
    if (!this.#settings.prepare) return undefined;
    let name = this.#names.get(sql);
    if (name === undefined && this.#names.size < MAX_PREPARED) {
      name = PREFIX + ++names;
      this.#names.set(sql, name);
    }
    this.spent ||= name === undefined;
    return name;
  }

  #query(
    text: string,
    values: unknown[],
    name?: string,
    types = storedTypes,
    queryMode?: 'extended',
  ): Promise<QueryArrayResult> {
    const { observer } = this.#settings;
    const started = observer.start();
    return new Promise((resolve, reject) => {
      const config = { text, values, name, types, queryMode, rowMode: 'array' as const };
      this.#client.query(config, (cause: DriverError | undefined, result: QueryArrayResult) => {
        const error = cause && translateError(cause, this.#settings, this.#settings.server);
        if (cause && (error instanceof ConnectionError || isStalePlan(cause))) this.spent = true;
        if (started) observer.report(started, text, values, result?.rowCount ?? 0, error);
        if (error) reject(error);
        else resolve(result);
      });
    });
  }
}
