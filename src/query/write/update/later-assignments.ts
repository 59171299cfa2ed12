import type { Fields } from '../../../mapping/rows/instantiate.js';
import type { Session } from '../../session.js';

/** How many waiting updates of each instance have ended. */
const endedUpdates = new WeakMap<object, number>();

type Assigner = (assign: () => void) => void;

const AT_ONCE: Assigner = (assign) => assign();

/**
 * Gives the function in which an update assigns to its instance. Where the write waits for a shared commit, that keeps
 * what the user has assigned meanwhile. If another update ended in between, the two cannot be told apart.
 */
export function assigner(session: Session, instance: Fields, written: unknown): Assigner {
  if (!(written instanceof Promise && session.commitWaiting)) {
    return AT_ONCE;
  }
  const before = { ...instance };
  const endedBefore = endedUpdates.get(instance) ?? 0;
  return (assign) => {
    const ended = endedUpdates.get(instance) ?? 0;
    const keys = ended === endedBefore ? Object.keys(instance) : [];
    const assigned = keys.filter((key) => !Object.is(instance[key], before[key])).map((key) => [key, instance[key]]);
    assign();
    Object.assign(instance, Object.fromEntries(assigned));
    endedUpdates.set(instance, ended + 1);
  };
}
