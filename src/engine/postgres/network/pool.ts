import { BusyError, ConnectionError } from '../../../errors.js';
import { Semaphore } from '../../semaphore.js';
import type { Channel } from './channel.js';

export interface PoolSettings<Member> {
  readonly max: number;
  /** 0 keeps idle connections for good. */
  readonly idleTimeout: number;
  readonly busyTimeout: number;
  /** Aborts when the database closes. Its reason is the error for all who come later. */
  readonly closing: AbortSignal;
  open(): Promise<Member>;
}

/** Lends out connections, first come first served. Unlike the driver's pool, it can take them back by force. */
export class Pool<Member extends { readonly channel: Channel }> {
  readonly #settings: PoolSettings<Member>;
  readonly #permits: Semaphore;
  readonly #lent = new Set<Member>();
  readonly #hangingUp = new Set<Promise<void>>();
  /** The one that was used last comes last, and is taken first. */
  readonly #idle: { member: Member; since: number }[] = [];
  #sweep: NodeJS.Timeout | undefined;

  constructor(settings: PoolSettings<Member>) {
    this.#settings = settings;
    this.#permits = new Semaphore(settings.max);
  }

  async take(): Promise<Member> {
    const { closing } = this.#settings;
    closing.throwIfAborted();
    const isFree = this.#permits.tryAcquire();
    if (!isFree) {
      await this.#waitForPermit();
    }
    try {
      closing.throwIfAborted();
      const member = this.#takeIdle() ?? (await this.#open());
      this.#lent.add(member);
      return member;
    } catch (error) {
      this.#permits.release();
      throw error;
    }
  }

  giveBack(member: Member): void {
    if (!this.#lent.has(member)) {
      return;
    }
    this.#lent.delete(member);
    const { channel } = member;
    if (channel.spent || channel.isBusy || channel.inTransaction) {
      this.#hangUp(member);
    } else {
      // An idle connection does not keep the process alive.
      channel.socket.unref();
      this.#idle.push({ member, since: performance.now() });
      this.#planSweep();
    }
    this.#permits.release();
  }

  /** Replaces every connection: the idle ones at once, and the others when they come back. */
  renew(): void {
    this.#closeIdleSince(Number.POSITIVE_INFINITY);
    for (const { channel } of this.#lent) {
      channel.spent = true;
    }
  }

  /** Is called once `closing` has aborted. Each permit that comes free wakes a waiter, who fails and passes it on. */
  async close(): Promise<void> {
    clearTimeout(this.#sweep);
    this.renew();
    for (const member of this.#lent) {
      this.giveBack(member);
    }
    await Promise.all(this.#hangingUp);
  }

  async #waitForPermit(): Promise<void> {
    const isGranted = await this.#permits.acquire(this.#settings.busyTimeout);
    if (!isGranted) {
      throw new BusyError(
        'no pooled connection came free in time. Keep transactions short, or raise pool or busyTimeout.',
      );
    }
  }

  async #open(): Promise<Member> {
    const { closing, open } = this.#settings;
    const member = await open();
    if (closing.aborted) {
      this.#hangUp(member);
      throw closing.reason;
    }
    return member;
  }

  #takeIdle(): Member | undefined {
    for (let entry = this.#idle.pop(); entry; entry = this.#idle.pop()) {
      const { channel } = entry.member;
      if (!channel.spent) {
        channel.socket.ref();
        return entry.member;
      }
    }
    return undefined;
  }

  #hangUp({ channel }: Member): void {
    const reason = this.#settings.closing.reason ?? new ConnectionError('this connection was given back to its pool.');
    const closed: Promise<void> = channel.close(reason).finally(() => this.#hangingUp.delete(closed));
    this.#hangingUp.add(closed);
  }

  #planSweep(): void {
    const { idleTimeout } = this.#settings;
    if (this.#sweep || idleTimeout === 0 || this.#idle.length === 0) {
      return;
    }
    const wait = this.#idle[0]!.since + idleTimeout - performance.now();
    this.#sweep = setTimeout(() => this.#closeExpired(), Math.max(wait, 1)).unref();
  }

  #closeExpired(): void {
    this.#closeIdleSince(performance.now() - this.#settings.idleTimeout);
    this.#sweep = undefined;
    this.#planSweep();
  }

  #closeIdleSince(time: number): void {
    const expired = this.#idle.filter(({ since }) => since <= time);
    this.#idle.splice(0, expired.length);
    for (const { member } of expired) {
      this.#hangUp(member);
    }
  }
}
