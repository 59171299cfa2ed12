import type { Connection, MaybePromise } from '../../../engine/connection.js';
import type { Route } from '../../../engine/engine.js';
import type { RowBuilder } from '../../../mapping/rows/hydrator.js';
import type { Plan } from '../../model.js';
import type { Session } from '../../session.js';
import type { ReadRequest } from '../read-request.js';

/** Gives the rows of one statement of a read. `values` fill the plan's parameters. */
export type Fetch = <T>(
  request: ReadRequest,
  plan: Plan,
  values: readonly unknown[],
  build: RowBuilder<T>,
) => MaybePromise<T[]>;

export function fetchIn(session: Session, route: Route): Fetch {
  return (_request, { statement, bind }, values, build) => {
    const parameters = bind(values);
    return session.use(route, (connection) => connection.read(statement, parameters, build));
  };
}

export function fetchOn(connection: Connection): Fetch {
  return (_request, { statement, bind }, values, build) => connection.read(statement, bind(values), build);
}

/** Runs a step for one item after another. It makes a promise only once a step does. */
export function inTurn<Item>(
  items: readonly Item[],
  step: (item: Item) => MaybePromise<unknown>,
  start = 0,
): MaybePromise<void> {
  for (let at = start; at < items.length; at++) {
    const outcome = step(items[at]!);
    if (outcome instanceof Promise) {
      return outcome.then(() => inTurn(items, step, at + 1));
    }
  }
}
