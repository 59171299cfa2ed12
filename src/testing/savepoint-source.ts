import { OneConnection } from '../database/sessions/one-connection.js';
import type { Connection, MaybePromise } from '../engine/connection.js';
import { commitAfter, type OpenTransaction, type Route } from '../engine/engine.js';
import { cancelOnAbort } from '../engine/signal.js';

const NAME = 'mirrorm_isolated';

/**
 * Stands in for an engine inside one open transaction. What would be a transaction is a savepoint. So is each lone
 * statement, so that its failure harms nothing else.
 */
export class SavepointSource extends OneConnection {
  constructor(connection: Connection, busyTimeout: number) {
    const savepoints = new Savepoints(connection);
    super({ name: 'isolate', connection, busyTimeout, begin: (route) => savepoints.begin(route) });
  }

  override async use<T>(
    route: Route,
    work: (connection: Connection) => MaybePromise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const savepoint = await this.begin(route, undefined, signal);
    return commitAfter(savepoint, (connection) => cancelOnAbort(connection, signal, work));
  }
}

class Savepoints {
  readonly #connection: Connection;
  /** Why a rollback failed. The transaction may be gone then, and the next savepoint would commit for real. */
  #failure: unknown;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async begin(route: Route): Promise<OpenTransaction> {
    if (this.#failure) {
      throw this.#failure;
    }
    const connection = this.#connection;
    const restricts = route !== 'write';
    await connection.script(`savepoint ${NAME}`);
    if (restricts) {
      await connection.restrictSavepoint(true);
    }
    const end = async (commit: boolean): Promise<void> => {
      try {
        await (commit ? this.#release(!restricts) : this.#rollBack());
      } finally {
        if (restricts) {
          await connection.restrictSavepoint(false);
        }
      }
    };
    return { connection, end };
  }

  async #release(mayHaveWritten: boolean): Promise<void> {
    try {
      if (mayHaveWritten) {
        await this.#connection.checkDeferred?.();
      }
      await this.#connection.script(`release ${NAME}`);
    } catch (error) {
      await this.#rollBack();
      throw error;
    }
  }

  async #rollBack(): Promise<void> {
    try {
      await this.#connection.script(`rollback to ${NAME}; release ${NAME}`);
    } catch (error) {
      this.#failure = error;
    }
  }
}
