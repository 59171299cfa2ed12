import type { CustomTypesConfig, PoolClient, QueryArrayResult } from 'pg';
import { ConnectionError } from '../../errors.js';
import type { RowBuilder } from '../../mapping/hydrator.js';
import { type Connection, CURSOR_BATCH, type Cursor, type RawResult, type Statement } from '../connection.js';
import type { EngineContext } from '../engine.js';
import { type DriverError, isStalePlan, translateError } from './errors.js';
import type { Prepared, RowQuery } from './row-query.js';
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
  RowQuery: RowQuery;
  /** What is stale on one connection is so on the others. */
  onStalePlan(): void;
}

export class PostgresConnection implements Connection {
  /** Not fit to go back into the pool. */
  spent = false;
  readonly #client: PoolClient;
  readonly #settings: ConnectionSettings;
  readonly #prepared = new Map<string, Prepared>();

  constructor(client: PoolClient, settings: ConnectionSettings) {
    this.#client = client;
    this.#settings = settings;
    // Without a listener, a connection that ends between two statements would crash the process.
    client.on('error', () => {
      this.spent = true;
    });
  }

  async read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Promise<T[]> {
    const { rows } = await this.#run(statement, parameters);
    return rows.map((row) => build(...row));
  }

  async write(statement: Statement, parameters: unknown[]): Promise<number> {
    return (await this.#run(statement, parameters)).rowCount ?? 0;
  }

  async insert(statement: Statement, parameters: unknown[]): Promise<unknown> {
    return (await this.#run(statement, parameters)).rows[0]?.[0];
  }

  async raw(sql: string, parameters: readonly unknown[] = [], native = false): Promise<RawResult> {
    // The driver would write a Date in the process's zone, which a column without a zone takes at face value.
    const values = parameters.map((value) => (value instanceof Date ? value.toISOString() : value));
    const types = native ? this.#settings.nativeTypes : storedTypes;
    const { fields, rows, rowCount, command } = await this.#query(sql, values, types, 'extended');
    return {
      columns: fields.map(({ name }) => name),
      rows,
      changes: command === 'SELECT' ? undefined : (rowCount ?? 0),
    };
  }

  script(sql: string): Promise<QueryArrayResult> {
    return this.#query(sql, []);
  }

  // Leaving the savepoint lifts the restriction.
  async restrictSavepoint(readOnly: boolean): Promise<void> {
    if (readOnly) {
      await this.script('set transaction read only');
    }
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

  #run({ sql }: Statement, values: unknown[]): Promise<{ rows: unknown[][]; rowCount: number | null }> {
    const prepared = this.#prepared.get(sql) ?? this.#prepare(sql);
    return this.#observe(sql, values, (done) =>
      this.#client.query(new this.#settings.RowQuery(sql, values, prepared, done)),
    );
  }

  #prepare(sql: string): Prepared {
    this.spent ||= this.#prepared.size >= MAX_PREPARED;
    if (!this.#settings.prepare || this.spent) {
      return { name: undefined };
    }
    return this.#prepared.set(sql, { name: PREFIX + ++names }).get(sql)!;
  }

  #query(text: string, values: unknown[], types = storedTypes, queryMode?: 'extended'): Promise<QueryArrayResult> {
    const config = { text, values, types, queryMode, rowMode: 'array' as const };
    return this.#observe(text, values, (done) => this.#client.query(config, done));
  }

  #observe<Result extends { rowCount: number | null }>(
    sql: string,
    values: unknown[],
    send: (done: (cause: DriverError | undefined, result: Result) => void) => void,
  ): Promise<Result> {
    const { observer } = this.#settings;
    const started = observer.start();
    return new Promise((resolve, reject) => {
      send((cause, result) => {
        const error = cause && translateError(cause, this.#settings, this.#settings.server);
        if (cause && (error instanceof ConnectionError || isStalePlan(cause))) {
          this.spent = true;
        }
        if (cause && isStalePlan(cause)) {
          this.#settings.onStalePlan();
        }
        if (started) {
          observer.report(started, sql, values, result?.rowCount ?? 0, error);
        }
        if (error) {
          reject(error);
        } else {
          resolve(result);
        }
      });
    });
  }
}
