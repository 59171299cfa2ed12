import { BusyError, ConnectionError, TransactionError } from '../../errors.js';
import { driverErrorOf, isLoginRefusal } from './errors.js';
import type { Server } from './server.js';

const PAUSE_MS = 10_000;

/** Chooses the server for a read: the replicas in turn, and the primary when none of them can answer. */
export class Replicas {
  readonly #primary: Server;
  readonly #replicas: readonly Server[];
  /** The replicas that are left out, each with the time from which it may be tried again. */
  readonly #leftOut = new Map<Server, number>();
  #turn = 0;

  constructor(primary: Server, replicas: readonly Server[]) {
    this.#primary = primary;
    this.#replicas = replicas;
  }

  /** A replica that is down may come up, but one that refuses the credentials never will. */
  async greet(): Promise<void> {
    const greetings = this.#replicas.map((replica) =>
      reach(replica).catch((error) => {
        const cause = driverErrorOf(error);
        if (cause && isLoginRefusal(cause)) {
          throw error;
        }
        this.#leaveOut(replica);
      }),
    );
    await Promise.all(greetings);
  }

  read<T>(attempt: (server: Server) => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    const replica = this.#next();
    if (!replica) {
      return attempt(this.#primary);
    }
    return attempt(replica).catch((error) => {
      signal?.throwIfAborted();
      if (error instanceof ConnectionError) {
        this.#leaveOut(replica);
        return this.read(attempt, signal);
      }
      // A replica cancels reads that stand in the way of its replay, and may lag behind a migration.
      const conflicts = error instanceof TransactionError && error.retryable;
      if (conflicts || error instanceof BusyError || replica.types.isInDoubt) {
        return attempt(this.#primary);
      }
      throw error;
    });
  }

  #next(): Server | undefined {
    if (this.#replicas.length === 0) {
      return undefined;
    }
    this.#tryLeftOut();
    const live = this.#replicas.filter((replica) => !this.#leftOut.has(replica));
    this.#turn++;
    return live[this.#turn % live.length];
  }

  #leaveOut(replica: Server): void {
    this.#leftOut.set(replica, Date.now() + PAUSE_MS);
  }

  /** This happens beside the reads, so that none of them waits for a replica that is still silent. */
  #tryLeftOut(): void {
    for (const [replica, from] of this.#leftOut) {
      if (from <= Date.now()) {
        this.#leftOut.set(replica, Number.POSITIVE_INFINITY);
        reach(replica).then(
          () => this.#leftOut.delete(replica),
          () => this.#leaveOut(replica),
        );
      }
    }
  }
}

function reach(server: Server): Promise<void> {
  return server.use(() => {});
}
