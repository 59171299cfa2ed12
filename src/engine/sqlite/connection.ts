import { TransactionError } from '../../errors.js';
import type { RowBuilder } from '../../mapping/hydrator.js';
import { type Connection, CURSOR_BATCH, type Cursor, type RawResult, type Statement } from '../connection.js';
import type { EngineContext } from '../engine.js';
import type { Handle, Prepared } from './driver.js';
import { rejected, translateError } from './errors.js';
import { RowCollector } from './row-collector.js';

let snapshots = 0;

export class SqliteConnection implements Connection {
  /** Set for the length of a read-only transaction. The `query_only` pragma would expire every prepared statement. */
  readOnly = false;
  readonly handle: Handle;
  readonly #context: EngineContext;
  /** Only a connection that never writes can keep a statement open between calls. */
  readonly #isReader: boolean;
  readonly #collector: RowCollector;
  readonly #prepared = new WeakMap<Statement, { prepared: Prepared; collected: boolean }>();
  readonly #cursors = new Set<Cursor<unknown>>();

  constructor(handle: Handle, context: EngineContext, isReader: boolean) {
    this.handle = handle;
    this.#context = context;
    this.#isReader = isReader;
    this.#collector = new RowCollector(handle);
  }

  read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): T[] {
    return this.#run(statement.sql, parameters, lengthOf, () => {
      const { prepared, collected } = this.#prepare(statement);
      if (collected) {
        return this.#collector.collect(prepared, statement.returning !== undefined, parameters, build);
      }
      return (prepared.all(parameters) as unknown[][]).map((row) => build(...row));
    });
  }

  write(statement: Statement, parameters: unknown[]): number {
    return this.#change(statement, parameters).changes;
  }

  insert(statement: Statement, parameters: unknown[]): unknown {
    const { changes, lastInsertRowid } = this.#change(statement, parameters);
    return changes === 1 ? lastInsertRowid : undefined;
  }

  raw(sql: string, parameters: readonly unknown[] = []): RawResult {
    return this.#run(
      sql,
      parameters,
      (result) => result.changes ?? result.rows.length,
      () => {
        try {
          return this.#raw(sql, parameters.map(rawParameter));
        } catch (error) {
          // This is how the driver refuses several statements in one, or a parameter that it cannot bind.
          throw error instanceof RangeError || error instanceof TypeError ? rejected(error) : error;
        }
      },
    );
  }

  script(sql: string): void {
    this.#run(
      sql,
      [],
      () => 0,
      () => this.handle.exec(sql),
    );
  }

  restrictSavepoint(readOnly: boolean): void {
    this.readOnly = readOnly;
  }

  cursor<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Cursor<T> {
    const source = this.#isReader ? this.#iterate(statement, parameters) : this.#snapshot(statement, parameters);
    const cursor: Cursor<T> = {
      next: () => this.#run(statement.sql, parameters, lengthOf, source.next).map((row) => build(...row)),
      close: () => this.#cursors.delete(cursor) && source.close(),
    };
    this.#cursors.add(cursor);
    return cursor;
  }

  /** An open iterator would keep a transaction from ending and the handle from closing. */
  closeIterators(): void {
    if (this.#isReader) {
      for (const cursor of this.#cursors) {
        cursor.close();
      }
    }
  }

  #iterate({ sql, exactIntegers = false }: Statement, parameters: unknown[]) {
    const open = () => this.handle.prepare(sql).raw().safeIntegers(exactIntegers).iterate(parameters);
    const iterator = this.#run(sql, parameters, () => 0, open);
    const next = (): unknown[][] => {
      const rows: unknown[][] = [];
      for (let step = iterator.next(); !step.done; step = iterator.next()) {
        if (rows.push(step.value as unknown[]) === CURSOR_BATCH) {
          break;
        }
      }
      return rows;
    };
    return { next, close: () => iterator.return?.() };
  }

  /** Copies the rows to a temporary table, so that writes between batches neither fail nor show up in the result. */
  #snapshot({ sql, width, exactIntegers = false }: Statement, parameters: unknown[]) {
    const table = `temp.mirrorm_stream_${++snapshots}`;
    const drop = (): void => this.script(`drop table if exists ${table}`);
    this.script(`create table ${table} (${Array.from({ length: width! }, (_, position) => `c${position}`)})`);
    try {
      this.#run(sql, parameters, changesOf, () => this.handle.prepare(`insert into ${table} ${sql}`).run(parameters));
    } catch (error) {
      drop();
      throw error;
    }
    const batch = this.handle.prepare(`select * from ${table} where rowid > ? order by rowid limit ${CURSOR_BATCH}`);
    batch.raw().safeIntegers(exactIntegers);
    let batches = 0;
    return { next: () => batch.all(CURSOR_BATCH * batches++) as unknown[][], close: drop };
  }

  #raw(sql: string, parameters: unknown[]): RawResult {
    const prepared = this.handle.prepare(sql).safeIntegers();
    if (this.readOnly && !prepared.readonly) {
      throw new TransactionError('cannot write in a read-only transaction.');
    }
    if (!prepared.reader) {
      const { changes, lastInsertRowid } = prepared.run(parameters);
      return { columns: [], rows: [], changes, insertId: lastInsertRowid };
    }
    const rows = (prepared.raw().all(parameters) as unknown[][]).map((row) => row.map(narrowInteger));
    return {
      columns: prepared.columns().map(({ name }) => name),
      rows,
      changes: prepared.readonly ? undefined : rows.length,
    };
  }

  #change(statement: Statement, parameters: unknown[]): ReturnType<Prepared['run']> {
    return this.#run(statement.sql, parameters, changesOf, () => this.#prepare(statement).prepared.run(...parameters));
  }

  #prepare(statement: Statement): { prepared: Prepared; collected: boolean } {
    let entry = this.#prepared.get(statement);
    if (!entry) {
      const wrapped = this.#collector.wrap(statement);
      const prepared = this.handle.prepare(wrapped ?? statement.sql);
      if (wrapped) {
        prepared.pluck();
      } else if (prepared.reader) {
        prepared.raw().safeIntegers(statement.exactIntegers === true);
      }
      entry = { prepared, collected: wrapped !== undefined };
      this.#prepared.set(statement, entry);
    }
    return entry;
  }

  #run<T>(sql: string, parameters: readonly unknown[], count: (result: T) => number, work: () => T): T {
    const { observer } = this.#context;
    const started = observer.start();
    try {
      const result = work();
      if (started) {
        observer.report(started, sql, parameters, count(result));
      }
      return result;
    } catch (cause) {
      const error = translateError(cause, this.#context, this.handle.name);
      if (started) {
        observer.report(started, sql, parameters, 0, error);
      }
      throw error;
    }
  }
}

function lengthOf(rows: unknown[]): number {
  return rows.length;
}

function changesOf(result: { changes: number }): number {
  return result.changes;
}

/** The driver binds every number as a float, which would make `7 / ?` differ from PostgreSQL and store 1 as '1.0'. */
function rawParameter(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) {
    return BigInt(value as number);
  }
  return value instanceof Date ? value.toISOString() : value;
}

function narrowInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
