import type { MaybePromise } from '../engine/connection.js';
import type { Model } from '../query/model.js';
import type { Session } from '../query/session.js';
import type { KnownEntities } from './known-entities.js';
import type { Dispatcher } from './sessions/dispatcher.js';
import { signalOf, withSignal } from './sessions/signal.js';

/** Gives each call on an entity its model, and the session that it runs in. */
export class EntityCalls {
  /** Set by the `Database`. */
  models!: KnownEntities;
  readonly #dispatcher: Dispatcher;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** The target is an entity class, or an instance of one. Of the call's `options`, only `signal` is used here. */
  on<Result>(
    target: object,
    work: (session: Session, model: Model) => MaybePromise<unknown>,
    options?: unknown,
  ): Promise<Result> {
    const entity = typeof target === 'object' && target !== null ? target.constructor : target;
    return this.#dispatcher.call((session) =>
      work(withSignal(session, signalOf(options)), this.models.of(entity)),
    ) as Promise<Result>;
  }

  stream<Row>(
    entity: object,
    open: (session: Session, model: Model) => AsyncGenerator<Row[]>,
    options?: unknown,
  ): AsyncGenerator<Row> {
    return this.#dispatcher.stream((session) => open(session, this.models.of(entity)), options);
  }
}
