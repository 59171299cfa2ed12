import { onAbort } from './signal.js';

/** Hands out a number of permits, first come first served. */
export class Semaphore {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(permits: number) {
    this.#free = permits;
  }

  tryAcquire(): boolean {
    if (this.#free === 0) {
      return false;
    }
    this.#free -= 1;
    return true;
  }

  /**
   * Resolves to `false` if no permit came in time. While `isPatient`, the time starts anew. An abort of `signal` ends
   * the wait, and rejects with its reason.
   */
  acquire(timeout: number, isPatient?: () => boolean, signal?: AbortSignal): Promise<boolean> {
    if (signal?.aborted) {
      return Promise.reject(signal.reason);
    }
    if (this.tryAcquire()) {
      return Promise.resolve(true);
    }
    return new Promise((resolve, reject) => {
      const leaveQueue = (): void => {
        clearTimeout(timer);
        stopListening?.();
        this.#waiting.delete(grant);
      };
      const finish = (isGranted: boolean): void => {
        leaveQueue();
        resolve(isGranted);
      };
      const abort = (): void => {
        leaveQueue();
        reject(signal!.reason);
      };
      const grant = (): void => finish(true);
      const timer = setTimeout(() => (isPatient?.() ? timer.refresh() : finish(false)), timeout);
      const stopListening = signal && onAbort(signal, abort);
      this.#waiting.add(grant);
    });
  }

  release(): void {
    if (this.#waiting.size === 0) {
      this.#free += 1;
      return;
    }
    const [grantFirst] = this.#waiting;
    grantFirst!();
  }
}
