import { BusyError } from '../../../errors.js';
import { afterThisTurn } from '../../next-turn.js';
import type { SqliteConnection } from '../connection.js';
import { busyError } from '../errors.js';
import { type Patience, type SqlitePool, whenUnlocked } from '../pool.js';
import type { LoneWriter } from './lone-writer.js';
import type { QueuedCall } from './queued-call.js';
import { SharedTransaction } from './shared-transaction.js';

/** More calls in one commit gain nothing, and would keep the lock from other processes for longer. */
const MAX_CALLS = 1000;

/** A group that waits has one deadline. So it takes further calls only during this part of its wait. */
const JOINING_SHARE = 0.01;

const LONGEST_TIMER = 2 ** 31 - 1;

export interface GroupSettings {
  writer: SqlitePool;
  loneWriter: LoneWriter;
  /** Milliseconds that a call waits for the writer and its lock. */
  waitLimit: number;
  /** Milliseconds that a commit waits for readers, which it does only outside WAL mode. */
  commitLimit: number;
}

/**
 * Calls that take one turn on the writer together, and run in the order they came. It works in rounds: each gathers
 * what arrives in one turn of the event loop, and runs it under as few commits as it can.
 */
export class WriteGroup {
  /** It has the writer and waits for no other process, so a read that joins it is soon served. */
  isFlowing = false;
  readonly #settings: GroupSettings;
  readonly #onFlowing: (group: WriteGroup) => void;
  #gathered: QueuedCall[] = [];
  /** The rest of the running round, with the next call last. */
  #pending: QueuedCall[] = [];
  #isSealed = false;
  #waitingSince: number | undefined;
  #stopGathering: (() => void) | undefined;
  /** The writer, while the group has it and only waits for company. */
  #idleWriter: SqliteConnection | undefined;

  constructor(settings: GroupSettings, first: QueuedCall, onFlowing: (group: WriteGroup) => void) {
    this.#settings = settings;
    this.#onFlowing = onFlowing;
    this.#gathered.push(first);
  }

  get takesWrites(): boolean {
    if (this.#isSealed || this.#waitingSince === undefined) {
      return !this.#isSealed;
    }
    return Date.now() <= this.#waitingSince + this.#settings.waitLimit * JOINING_SHARE;
  }

  add(call: QueuedCall): void {
    this.#gathered.push(call);
  }

  /** Somebody else waits for the writer. Later writes must queue behind them, and the earlier ones go at once. */
  seal(): void {
    this.#isSealed = true;
    this.#stopGathering?.();
  }

  /** Runs what has gathered without waiting. Calls that need a promise or a commit of their own are left for the round. */
  commitGathered(): void {
    const writer = this.#idleWriter;
    const calls = [...this.#gathered];
    if (!writer || calls.length === 0 || calls.some(({ kind, runsAlone }) => kind === 'statements' || runsAlone)) {
      return;
    }
    this.#idleWriter = undefined;
    // It has nothing to wait for, so it has ended when it returns. It throws only where the next round would too.
    new SharedTransaction(writer).run(calls).catch(() => {});
    this.#gathered = this.#gathered.filter(({ isSettled }) => !isSettled);
    this.#idleWriter = writer;
    for (const call of calls) {
      call.hurry();
    }
  }

  /** Settles every call. It never rejects. */
  async run(): Promise<void> {
    const { writer, loneWriter } = this.#settings;
    let connection = writer.tryTake();
    try {
      connection ??= await writer.take(this.#patience());
      this.#flow();
      while (this.#gathered.length > 0) {
        this.#idleWriter = connection;
        await this.#gather();
        this.#idleWriter = undefined;
        loneWriter.noteRound(this.#gathered.length);
        this.#pending = this.#gathered.reverse();
        this.#gathered = [];
        while (this.#pending.length > 0) {
          await this.#runNext(connection);
        }
      }
    } catch (error) {
      for (const call of [...this.#pending, ...this.#gathered]) {
        call.reject(error instanceof BusyError ? busyError() : error);
      }
    } finally {
      this.#isSealed = true;
      this.isFlowing = false;
      if (connection) {
        writer.give(connection);
      }
    }
  }

  /** A group that had to wait has gathered its calls meanwhile. */
  #gather(): Promise<void> | undefined {
    if (this.#isSealed || this.#waitingSince !== undefined) {
      return undefined;
    }
    return new Promise((resolve) => {
      this.#stopGathering = resolve;
      afterThisTurn(resolve);
    });
  }

  #runNext(connection: SqliteConnection): Promise<void> {
    const sharers = this.#nextSharers();
    if (sharers.length > 1) {
      return this.#runTogether(connection, sharers);
    }
    const call = this.#pending.pop()!;
    return call.inContext(() => this.#runAlone(connection, call).then(call.resolve, call.reject));
  }

  /** The next calls that can share a commit. A read is among them only where it lies between two writes. */
  #nextSharers(): QueuedCall[] {
    const sharers: QueuedCall[] = [];
    for (let position = this.#pending.length - 1; position >= 0 && sharers.length < MAX_CALLS; position--) {
      const call = this.#pending[position]!;
      if (call.runsAlone || (call.kind === 'read' && sharers.length === 0)) {
        break;
      }
      sharers.push(call);
    }
    return sharers.slice(0, sharers.findLastIndex(({ kind }) => kind !== 'read') + 1);
  }

  async #runTogether(connection: SqliteConnection, calls: readonly QueuedCall[]): Promise<void> {
    const settled = await new SharedTransaction(connection).run(calls);
    this.#pending.length -= settled;
  }

  async #runAlone(connection: SqliteConnection, call: QueuedCall): Promise<unknown> {
    if (call.kind === 'read') {
      return call.run(connection);
    }
    if (call.kind === 'statement') {
      return this.#whenUnlocked(() => call.run(connection));
    }
    try {
      await this.#whenUnlocked(() => connection.begin(true));
      const result = await call.run(connection);
      await this.#whenUnlocked(() => connection.commit(), { deadline: Date.now() + this.#settings.commitLimit });
      return result;
    } finally {
      connection.leaveTransaction();
    }
  }

  #whenUnlocked(attempt: () => unknown, patience?: Patience): unknown {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof BusyError)) {
        throw error;
      }
    }
    this.#stall();
    return whenUnlocked(patience ?? this.#patience(), attempt).finally(() => this.#flow());
  }

  #flow(): void {
    this.isFlowing = true;
    this.#onFlowing(this);
  }

  /** Reads do not wait for another process's lock. A `BusyError` sends them to a connection of their own. */
  #stall(): void {
    const isWrite = ({ kind }: QueuedCall): boolean => kind !== 'read';
    this.isFlowing = false;
    for (const read of [...this.#pending, ...this.#gathered].filter((call) => !isWrite(call))) {
      read.reject(busyError());
    }
    this.#pending = this.#pending.filter(isWrite);
    this.#gathered = this.#gathered.filter(isWrite);
  }

  #patience(): Patience {
    this.#waitingSince ??= Date.now();
    return { deadline: this.#waitingSince + Math.min(this.#settings.waitLimit * (1 + JOINING_SHARE), LONGEST_TIMER) };
  }
}
