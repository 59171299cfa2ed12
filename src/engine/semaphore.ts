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
    this.#free--;
    return true;
  }

  /** Resolves to `false` if no permit came in time. While `isPatient`, the time starts anew. */
  acquire(timeout: number, isPatient?: () => boolean): Promise<boolean> {
    if (this.tryAcquire()) {
      return Promise.resolve(true);
    }
    return new Promise((resolve) => {
      const finish = (granted: boolean): void => {
        clearTimeout(timer);
        this.#waiting.delete(grant);
        resolve(granted);
      };
      const grant = (): void => finish(true);
      const timer = setTimeout(() => (isPatient?.() ? timer.refresh() : finish(false)), timeout);
      this.#waiting.add(grant);
    });
  }

  release(): void {
    if (this.#waiting.size === 0) {
      this.#free++;
    } else {
      this.#waiting.values().next().value!();
    }
  }
}
