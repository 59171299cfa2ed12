import type { MaybePromise } from '../../../engine/connection.js';
import type { Fields } from '../../../mapping/rows/instantiate.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import type { InsertPlan } from './insert-plan.js';

/** How many keys a write may use up before it is known to succeed, beside one for each of its rows. */
const SPARE_KEYS = 100;

/**
 * The auto-increment keys that the rows of one call brought along, on an engine whose counters ignore those. A rollback
 * does not take a counter back. So it moves past such keys when the call has succeeded, and earlier only a little.
 */
export class SuppliedKeys {
  #highest: Map<Model, number> | undefined;

  /** Call this for rows that were written. */
  note({ model, counter, suppliesCounter }: InsertPlan, instances: readonly Fields[]): void {
    if (!suppliesCounter || !model.dialect.advanceCounter) {
      return;
    }
    this.#highest ??= new Map();
    let highest = this.#highest.get(model) ?? 0;
    for (const instance of instances) {
      highest = Math.max(highest, model.key[0]!.encode(instance[counter!.key]) as number);
    }
    this.#highest.set(model, highest);
  }

  /**
   * Makes sure that the next `count` generated keys cannot collide with supplied ones. If the counter is too far behind
   * for that to happen, it stays, and the highest supplied key is given back.
   */
  async makeRoom(session: Session, model: Model, count: number): Promise<number | undefined> {
    const key = this.#highest?.get(model);
    if (key === undefined) {
      return undefined;
    }
    if ((await advance(session, model, key, count + SPARE_KEYS)) === 'tooFar') {
      return key;
    }
    this.#highest!.delete(model);
    return undefined;
  }

  /** Moves the counters for good, and passes the call's result on. */
  settle<T>(session: Session, result: T): MaybePromise<T> {
    return this.#highest ? this.#advanceAll(session).then(() => result) : result;
  }

  async #advanceAll(session: Session): Promise<void> {
    for (const [model, key] of this.#highest!) {
      await advance(session, model, key, Number.POSITIVE_INFINITY);
    }
  }
}

function advance(session: Session, model: Model, key: number, maxGap: number): MaybePromise<'done' | 'tooFar'> {
  const request = { entity: model.meta, key, maxGap, inTransaction: session.inTransaction };
  return session.use('write', (connection) => model.dialect.advanceCounter!(connection, request));
}

/** Runs a write that may leave out rows with supplied keys, so that those keys do not move the counter. */
export async function sparingCounter<T>(
  session: Session,
  plan: InsertPlan,
  write: (session: Session) => Promise<T>,
): Promise<T> {
  const { markCounter } = plan.model.dialect;
  if (!markCounter || !plan.suppliesCounter) {
    return write(session);
  }
  return session.atomically(async (inner) => {
    const takeBack = await inner.use('write', (connection) => markCounter(connection, plan.model.meta));
    const result = await write(inner);
    await inner.use('write', takeBack);
    return result;
  });
}
