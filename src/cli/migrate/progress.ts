import type { MigrationEvent } from '../../migrate/migration-plan.js';
import type { Channel } from '../channel.js';
import { counted, duration } from './figures.js';

/** Milliseconds between updates: of the status line on a terminal, and of the lines that a log keeps. */
const INTERVAL = { terminal: 100, log: 10_000 };

type Start = Extract<MigrationEvent, { kind: 'start' }>;

interface RunningTask {
  start: Start;
  startedAt: number;
  shownAt: number;
  rows: number;
}

/** Shows what a migration is working on, and keeps the time that each step or file took. */
export class Progress {
  readonly #log: Channel;
  readonly #interval: number;
  readonly #createdAt = performance.now();
  readonly #durations: number[] = [];
  readonly #timer: NodeJS.Timeout;
  #running: RunningTask | undefined;

  constructor(log: Channel) {
    this.#log = log;
    this.#interval = log.isInteractive ? INTERVAL.terminal : INTERVAL.log;
    this.#timer = setInterval(() => this.#showIfDue(), INTERVAL.terminal);
  }

  /** The milliseconds of each step or file that has ended, in order. */
  get durations(): readonly number[] {
    return this.#durations;
  }

  get elapsed(): number {
    return performance.now() - this.#createdAt;
  }

  readonly onEvent = (event: MigrationEvent): void => {
    if (event.kind === 'start') {
      this.#begin(event);
    } else if (event.kind === 'rows') {
      this.#countRows(event.rows);
    } else {
      this.#end();
    }
  };

  stop(): void {
    clearInterval(this.#timer);
    this.#log.clearStatus();
  }

  #begin(start: Start): void {
    const now = performance.now();
    this.#running = { start, startedAt: now, shownAt: now, rows: 0 };
    // No timer fires while SQLite runs a statement, so the terminal must be told beforehand.
    if (this.#log.isInteractive) {
      this.#log.showStatus(`${title(start)} …`);
    }
  }

  #countRows(rows: number): void {
    if (this.#running) {
      this.#running.rows = rows;
      this.#showIfDue();
    }
  }

  #end(): void {
    const task = this.#running;
    this.#running = undefined;
    this.#log.clearStatus();
    if (task?.start.task === 'step' || task?.start.task === 'file') {
      this.#durations.push(performance.now() - task.startedAt);
    }
  }

  #showIfDue(): void {
    const task = this.#running;
    const now = performance.now();
    if (!task || now - task.shownAt < this.#interval) {
      return;
    }
    task.shownAt = now;
    const time = duration(now - task.startedAt);
    const figures = task.rows > 0 ? `${counted(task.rows, 'row')}, ${time}` : time;
    // The figures come first, since a narrow terminal cuts off the end.
    const text = `[${figures}] ${title(task.start)}`;
    if (this.#log.isInteractive) {
      this.#log.showStatus(text);
    } else {
      this.#log.line(text);
    }
  }
}

function title({ task, description, position, count }: Start): string {
  switch (task) {
    case 'check':
      return `checking the rows: ${description}`;
    case 'step':
      return `step ${position} of ${count}: ${description}`;
    case 'file':
      return `running ${description}`;
    case 'proof':
      return 'checking the result';
  }
}
