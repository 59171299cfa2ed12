import { DecodeError, ReadBackError, TransactionError } from '../../../errors.js';
import type { RowBuilder } from '../../../mapping/rows/hydrator.js';
import { isDate } from '../../../mapping/value-kind.js';
import {
  type Audience,
  type Connection,
  CURSOR_BATCH,
  type Cursor,
  type RawResult,
  type Statement,
} from '../../connection.js';
import { driverErrorOf, isCircumstantial, isStale, mayBeStale, refusesTransaction } from '../errors.js';
import type { Channel } from '../network/channel.js';
import type { Dialled, SessionFacts } from '../network/dial.js';
import { needsLengthGuard, type TypeWatch } from '../types/type-watch.js';
import { refuseCopyThroughClient, requireQualifiedNames, sessionEffects, sessionSettingRefusal } from './raw-sql.js';
import type { Prepared, Request, Rows } from './row-query.js';
import { Sender, type SenderContext } from './sender.js';
import type { Settings } from './settings.js';
import { type Parser, storedParser } from './value-parsers.js';

/** Prepared statements cost the server memory. A connection that has this many is replaced. */
const MAX_PREPARED = 500;

/** A statement may be stale twice: for the type of a parameter, and then for its guard. */
const MAX_ATTEMPTS = 3;

// Unique across processes, since a pooler may put their statements in one session.
const PREFIX = `mirrorm_${Math.random().toString(36).slice(2, 10)}_`;
let namesGiven = 0;

function newName(): string {
  namesGiven++;
  return PREFIX + namesGiven;
}

export interface ConnectionContext extends SenderContext {
  readonly settings: Settings;
  readonly types: TypeWatch;
  readonly nativeParser: (oid: number) => Parser;
}

/** How a transaction begins. */
export interface Beginning {
  readonly sql: string;
  readonly isReadOnly: boolean;
  readonly isMigration?: boolean;
}

export class PostgresConnection implements Connection {
  readonly channel: Channel;
  readonly facts: SessionFacts;
  readonly #context: ConnectionContext;
  readonly #sender: Sender;
  readonly #namesStatements: boolean;
  readonly #prepared = new Map<string, Prepared>();
  #generation = 0;
  #transaction: Beginning | undefined;
  /** Statements sent since the transaction began. */
  #sent = 0;

  constructor({ channel, facts }: Dialled, context: ConnectionContext) {
    this.channel = channel;
    this.facts = facts;
    this.#context = context;
    this.#sender = new Sender(channel, context);
    this.#namesStatements = context.options.prepare ?? !facts.isShared;
  }

  get turnedReadOnly(): boolean {
    return this.#sender.turnedReadOnly;
  }

  async read<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Promise<T[]> {
    const { rows } = await this.#run(statement, parameters);
    try {
      return rows.map((row) => build(...row));
    } catch (error) {
      const hasCommitted = statement.returning !== undefined && !this.#transaction;
      throw hasCommitted && error instanceof DecodeError ? new ReadBackError(error) : error;
    }
  }

  async readShared(statement: Statement, parameters: unknown[], audience: Audience): Promise<unknown[][] | undefined> {
    try {
      return (await this.#run(statement, parameters, undefined, audience)).rows;
    } catch (error) {
      if (isCircumstantial(error)) {
        throw error;
      }
      return undefined;
    }
  }

  async write(statement: Statement, parameters: unknown[]): Promise<number> {
    return (await this.#run(statement, parameters)).rowCount ?? 0;
  }

  async insert(statement: Statement, parameters: unknown[]): Promise<unknown> {
    return (await this.#run(statement, parameters)).rows[0]?.[0];
  }

  async cursor<T>(statement: Statement, parameters: unknown[], build: RowBuilder<T>): Promise<Cursor<T>> {
    const name = newName();
    await this.#run(statement, parameters, `declare ${name} no scroll cursor for ${statement.sql}`);
    const next = async (): Promise<T[]> => {
      const { rows } = await this.#send(this.#request(`fetch ${CURSOR_BATCH} from ${name}`, []));
      return rows.map((row) => build(...row));
    };
    return { next, close: () => this.script(`close ${name}`) };
  }

  async raw(sql: string, parameters: readonly unknown[] = [], native = false): Promise<RawResult> {
    refuseCopyThroughClient(sql);
    // The driver would write a Date in the process's zone, which a column without a zone takes at face value.
    const values = parameters.map((value) => (isDate(value) ? value.toISOString() : value));
    const parserOf = native ? this.#context.nativeParser : storedParser;
    const request = { ...this.#request(this.#admit(sql, values), values), parserOf };
    const { fields, rows, rowCount, command } = await this.#send(request).catch((error) =>
      this.#sendWithoutPreamble(request, error),
    );
    return {
      columns: fields.map(({ name }) => name),
      rows,
      changes: command === 'SELECT' ? undefined : (rowCount ?? 0),
    };
  }

  async script(sql: string): Promise<unknown> {
    this.#sent++;
    const text = this.#admit(sql);
    return this.#transaction ? this.#sender.script(text) : this.#scriptWithSettings(text);
  }

  /** Leaving the savepoint lifts the restriction. */
  async restrictSavepoint(readOnly: boolean): Promise<void> {
    this.#sender.isRestricted = readOnly;
    if (readOnly) {
      await this.script('set transaction read only');
    }
  }

  checkDeferred(): Promise<unknown> {
    const savepoint = 'mirrorm_deferred';
    return this.script(
      `savepoint ${savepoint}; set constraints all immediate; rollback to ${savepoint}; release ${savepoint}`,
    );
  }

  cancel(reason: unknown): void {
    this.channel.cancel(reason);
  }

  async begin(beginning: Beginning): Promise<void> {
    this.#transaction = beginning;
    this.#sent = 0;
    this.#sender.isRestricted = beginning.isReadOnly;
    if (beginning.isMigration) {
      this.#sender.timeout = undefined;
    }
    try {
      await this.#scriptWithSettings(beginning.sql);
    } catch (error) {
      await this.end(false);
      throw error;
    }
  }

  /** A rollback never throws: if it fails, closing the connection does the same. */
  async end(commit: boolean): Promise<void> {
    try {
      const { command } = await this.#sender.script(commit ? 'commit' : 'rollback');
      if (commit && command !== 'COMMIT') {
        throw new TransactionError('rolled back, since a statement in it had failed.');
      }
    } catch (error) {
      if (commit) {
        throw error;
      }
      this.channel.spent = true;
    } finally {
      this.#transaction = undefined;
      this.#sender.isRestricted = false;
      this.#sender.timeout = this.#context.options.queryTimeout;
    }
  }

  /** Runs one of mirrorm's statements, or `text` in its place. A stale one runs again if nothing came before it. */
  async #run(statement: Statement, values: unknown[], text?: string, audience?: Audience): Promise<Rows> {
    for (let attempt = 1; ; attempt++) {
      const request = this.#guardedRequest(statement, values, text);
      try {
        return await this.#send(request, audience);
      } catch (error) {
        const cause = driverErrorOf(error);
        if (!cause || !mayBeStale(cause)) {
          throw error;
        }
        request.prepared.isKnown = false;
        if (isStale(cause)) {
          this.#context.types.doubt();
        }
        if (attempt === MAX_ATTEMPTS || (this.#transaction && this.#sent > 1)) {
          throw error;
        }
      }
      await this.#startAnew();
    }
  }

  async #startAnew(): Promise<void> {
    const transaction = this.#transaction;
    if (transaction) {
      await this.end(false);
    }
    try {
      await this.#context.types.settleDoubts(this);
    } finally {
      // Whatever happened, the caller's next statements must not run outside its transaction.
      if (transaction) {
        await this.begin(transaction).catch((cause) => {
          this.channel.destroy(new Error('the transaction could not begin again', { cause }));
        });
      }
    }
  }

  #guardedRequest(statement: Statement, values: unknown[], text: string | undefined): Request {
    const { types } = this.#context;
    const check = types.checkOf(statement);
    types.refuseInexact(check, values);
    const request = needsLengthGuard(check, values)
      ? this.#request(text ?? statement.sql, values, check.lengthGuard)
      : this.#request(text ?? statement.sql, values, check.guard, text ? undefined : this.#prepare(statement.sql));
    request.guardTypes = check.guardTypes;
    return request;
  }

  #prepare(sql: string): Prepared | undefined {
    const { generation } = this.#context.types;
    if (this.#generation !== generation) {
      this.#generation = generation;
      for (const prepared of this.#prepared.values()) {
        prepared.isKnown = false;
      }
    }
    const known = this.#prepared.get(sql);
    if (known || !this.#namesStatements) {
      return known;
    }
    if (this.#prepared.size >= MAX_PREPARED) {
      this.channel.spent = true;
      return undefined;
    }
    const prepared = { name: newName() };
    this.#prepared.set(sql, prepared);
    return prepared;
  }

  #request(text: string, values: unknown[], guard?: string, prepared: Prepared = { name: undefined }): Request {
    const { isShared } = this.facts;
    const preamble = isShared && !this.#transaction ? this.#context.settings.forStatement : undefined;
    // A pooler may prepare a named statement anew in another session, with other result types.
    return { text, values, prepared, guard, preamble, parserOf: storedParser, alwaysDescribes: isShared };
  }

  #send(request: Request, audience?: Audience): Promise<Rows> {
    this.#sent++;
    return this.#sender.statement(request, audience);
  }

  /** The preamble puts a statement in a transaction, which a few statements refuse before they have any effect. */
  #sendWithoutPreamble(request: Request, error: unknown): Promise<Rows> {
    const cause = driverErrorOf(error);
    if (!request.preamble || !cause || !refusesTransaction(cause) || this.#context.options.readonly) {
      throw error;
    }
    requireQualifiedNames(request.text, this.#context.options.schema);
    return this.#send({ ...request, preamble: undefined });
  }

  #scriptWithSettings(sql: string): Promise<unknown> {
    return this.#sender.script(this.facts.isShared ? `${this.#context.settings.forTransaction}; ${sql}` : sql, sql);
  }

  /** Gives the SQL to send for SQL that a user may have written, so that what it sets reaches nobody else. */
  #admit(sql: string, values?: unknown[]): string {
    const effects = sessionEffects(sql, values);
    if (!effects) {
      return sql;
    }
    const setsSession = effects.localSql !== sql;
    if (effects.makesReadOnly && this.#transaction) {
      this.#sender.isRestricted = true;
    }
    if (!this.facts.isShared) {
      this.channel.spent ||= effects.undoesSetUp || (setsSession && this.#transaction?.isMigration === true);
      return sql;
    }
    if (setsSession && !this.#transaction) {
      throw sessionSettingRefusal();
    }
    return effects.localSql;
  }
}
