import type { MigrationEvent, RunOptions } from './migration-plan.js';

const ROWS_PER_MESSAGE = 250_000;

/** Tells a migration's listeners what it is doing: `onProgress` in sentences, and `onEvent` in parts. */
export class Progress {
  readonly #listeners: Pick<RunOptions, 'onProgress' | 'onEvent'>;

  constructor(listeners: Pick<RunOptions, 'onProgress' | 'onEvent'>) {
    this.#listeners = listeners;
  }

  check<T>(description: string, work: () => Promise<T>): Promise<T> {
    return this.#during(`checking the rows: ${description}`, { task: 'check', description }, work);
  }

  /** Positions count from 1. */
  step<T>(description: string, position: number, count: number, work: () => Promise<T>): Promise<T> {
    return this.#during(
      `step ${position} of ${count}: ${description}`,
      { task: 'step', description, position, count },
      work,
    );
  }

  file<T>(verb: 'applying' | 'reverting', name: string, work: () => Promise<T>): Promise<T> {
    return this.#during(`${verb} ${name}`, { task: 'file', description: name }, work);
  }

  proof<T>(work: () => Promise<T>): Promise<T> {
    return this.#during(undefined, { task: 'proof', description: 'check the result' }, work);
  }

  /** Called after each batch of rows with their number so far. */
  rows(rows: number, label: string): void {
    this.#listeners.onEvent?.({ kind: 'rows', rows });
    if (rows % ROWS_PER_MESSAGE === 0) {
      this.#listeners.onProgress?.(`checked ${rows.toLocaleString('en')} rows of ${label}`);
    }
  }

  async #during<T>(message: string | undefined, task: Task, work: () => Promise<T>): Promise<T> {
    const { onProgress, onEvent } = this.#listeners;
    if (message !== undefined) {
      onProgress?.(message);
    }
    onEvent?.({ kind: 'start', ...task });
    const result = await work();
    onEvent?.({ kind: 'end' });
    return result;
  }
}

type Task = Omit<Extract<MigrationEvent, { kind: 'start' }>, 'kind'>;
