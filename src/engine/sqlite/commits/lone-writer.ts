/** Taken now, since fake timers may replace it later. */
const { nextTick } = process;

/** After so many writes a lone writer waits for one turn of the event loop, in which others may arrive. */
const MAX_STREAK = 256;

const RESOLVED = Promise.resolve();

/**
 * Recognises a caller that awaits each write before it makes the next, while nobody else writes. Waiting for company
 * would only slow it down. Its streak starts when a write has waited in vain, and lasts while no other callback runs.
 */
export class LoneWriter {
  #writesLeft = 0;
  /** The last write's caller cannot have its answer yet, so a write that arrives now is another caller's. */
  #isAnswerDue = false;
  #hadCompany = false;

  readonly #noteAnswer = (): void => {
    this.#isAnswerDue = false;
  };

  readonly #endStreak = (): void => {
    this.#writesLeft = 0;
  };

  /** Call this from a promise callback, with the number of calls that one turn of the event loop brought. */
  noteRound(calls: number): void {
    if (calls === 1 && !this.#hadCompany) {
      this.#writesLeft = MAX_STREAK;
      // This runs when no promise callback is left, and so before the event loop serves anybody else.
      nextTick(this.#endStreak);
    }
    this.#hadCompany = false;
  }

  /** Whether the write that arrives now should run at once. */
  admits(): boolean {
    if (this.#isAnswerDue) {
      this.#hadCompany = true;
      this.#endStreak();
    }
    if (this.#writesLeft === 0) {
      return false;
    }
    this.#writesLeft -= 1;
    this.#isAnswerDue = true;
    RESOLVED.then(this.#noteAnswer);
    return true;
  }
}
