import { andThen, type MaybePromise } from '../../../engine/connection.js';
import type { Session } from '../../session.js';
import type { ReadRequest } from '../read-request.js';
import { NotCombinable, readCombined, type Start } from './combined-read.js';
import { type Fetch, fetchIn, fetchOn } from './fetch.js';

/** Fetches rows and builds a result from them. It may run again. */
type Job<T> = (fetch: Fetch) => MaybePromise<T>;

/**
 * Runs a read of several statements on one state of the database, in the cheapest way that the engine has.
 * `starts` lists the statements that the job begins with.
 */
export function inSnapshot<T>(
  session: Session,
  request: ReadRequest,
  starts: () => readonly Start[],
  job: Job<T>,
): MaybePromise<T> {
  const { combiner } = request.model.dialect;
  if (!combiner) {
    return session.use(request.route, (connection) => connection.snapshot!(() => job(fetchOn(connection))));
  }
  // A statement that waits for a lock reads the locked rows anew, but would read their includes as they were before.
  const combined = request.lock ? undefined : readCombined(session, request, combiner, starts());
  if (!combined) {
    return stepByStep(session, request, job);
  }
  return andThen(combined, (fetch) => {
    try {
      return job(fetch);
    } catch (error) {
      if (error instanceof NotCombinable) {
        return stepByStep(session, request, job);
      }
      throw error;
    }
  });
}

/** The plain way: a transaction, and a statement for each fetch. */
function stepByStep<T>(session: Session, { route }: ReadRequest, job: Job<T>): Promise<T> {
  return session.snapshot(route, async (inner) => job(fetchIn(inner, route)));
}
