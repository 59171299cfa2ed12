import type { MaybePromise } from '../engine/connection.js';
import type { Model, Models } from '../query/model.js';
import type { Session } from '../query/session.js';
import type { RootSession } from './root-session.js';
import { withSignal } from './signal.js';

/** Gives each call on an entity its model, and the session that it runs in. */
export class EntityCalls {
  /** Set by the `Database`, and replaced after each migration. */
  models!: Models;
  readonly #root: RootSession;

  constructor(root: RootSession) {
    this.#root = root;
  }

  /** The target is an entity class, or an instance of one. Of the call's `options`, only `signal` is used here. */
  on<Result>(
    target: object,
    work: (session: Session, model: Model) => MaybePromise<unknown>,
    options?: unknown,
  ): Promise<Result> {
    const entity = typeof target === 'object' && target !== null ? target.constructor : target;
    return this.#root.call((session) => work(withSignal(session, options), this.models.of(entity))) as Promise<Result>;
  }

  stream<Row>(
    entity: object,
    open: (session: Session, model: Model) => AsyncGenerator<Row[]>,
    options?: unknown,
  ): AsyncGenerator<Row> {
    return this.#root.stream((session) => open(withSignal(session, options), this.models.of(entity)));
  }
}
