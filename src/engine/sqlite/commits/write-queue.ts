import { waitUnlessAborted } from '../../signal.js';
import { type CallKind, QueuedCall, type Work } from './queued-call.js';
import { type GroupSettings, WriteGroup } from './write-group.js';

/** Puts the calls outside transactions into groups, so that they keep their order while writes wait for company. */
export class WriteQueue {
  readonly #settings: GroupSettings;
  /** In WAL mode a read need not wait for a transaction that is ahead of it. */
  readonly #readsOvertake: boolean;
  #newest: WriteGroup | undefined;
  /** The group that had the writer last. */
  #leading: WriteGroup | undefined;

  constructor(settings: GroupSettings, readsOvertake: boolean) {
    this.#settings = settings;
    this.#readsOvertake = readsOvertake;
  }

  write<T>(kind: Exclude<CallKind, 'read'>, work: Work<T>): Promise<T> {
    const call = new QueuedCall(kind, work);
    if (this.#newest?.takesWrites) {
      this.#newest.add(call);
    } else {
      this.#newest = new WriteGroup(this.#settings, call, (group) => {
        this.#leading = group;
      });
      this.#newest.run();
    }
    return call.outcome;
  }

  /**
   * Runs a read, or a statement that shares no commit, after the writes that are about to run. It gives `undefined` if
   * there are none, or if the call has to queue behind somebody else.
   */
  afterWrites<T>(isRead: boolean, work: Work<T>, signal?: AbortSignal): Promise<T> | undefined {
    const group = this.#leading;
    if (!group?.isFlowing || !(group.takesWrites || (isRead && this.#readsOvertake))) {
      return undefined;
    }
    const call = new QueuedCall(isRead ? 'read' : 'statement', (connection) => {
      signal?.throwIfAborted();
      return work(connection);
    });
    call.runsAlone = !isRead;
    group.add(call);
    return waitUnlessAborted(call.outcome, signal, () => {});
  }

  commitWaiting(): void {
    this.#leading?.commitGathered();
  }

  /** Call this before queueing for the writer in any other way. */
  seal(): void {
    this.#newest?.seal();
  }
}
