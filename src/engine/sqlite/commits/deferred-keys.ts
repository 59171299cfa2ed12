import type { Handle, Prepared } from '../driver.js';

/** Thrown in place of running a statement whose outcome would depend on the calls that it shares a commit with. */
export class OwnCommitNeeded extends Error {}

/** What a statement, with its triggers and cascades, may do to the violations of deferred foreign keys. */
interface Effect {
  violates: boolean;
  repairs: boolean;
}

const MAX_REMEMBERED = 1000;
const ANY_DEFERRED = "select 1 from sqlite_schema where type = 'table' and sql like '%initially%deferred%' limit 1";

/**
 * SQLite counts the violations of deferred foreign keys, and commits if the count is zero. In a shared commit one call
 * could repair what another violated, and so let through a write that fails by itself. This keeps such calls apart.
 */
export class DeferredKeys {
  readonly #handle: Handle;
  readonly #effects = new Map<string, Effect>();
  #readVersion: Prepared | undefined;
  #version: unknown;
  #existsAny = false;
  #mayBeViolated = false;

  constructor(handle: Handle) {
    this.#handle = handle;
  }

  /** Call this when a shared transaction has begun. */
  reset(): void {
    this.#mayBeViolated = false;
    this.#readVersion ??= this.#handle.prepare('pragma schema_version').pluck();
    const version = this.#readVersion.get();
    if (version !== this.#version) {
      this.#existsAny = this.#handle.prepare(ANY_DEFERRED).pluck().get() !== undefined;
      this.#effects.clear();
      this.#version = version;
    }
  }

  /** Call this before each statement of the shared transaction. */
  admit(sql: string, parameters: unknown[]): void {
    if (!this.#existsAny) {
      return;
    }
    const { violates, repairs } = this.#effects.get(sql) ?? this.#learn(sql, parameters);
    if (repairs && this.#mayBeViolated) {
      throw new OwnCommitNeeded();
    }
    this.#mayBeViolated ||= violates;
  }

  /** The instruction FkCounter adds its second operand to a count. Its first is 1 for the count of deferred keys. */
  #learn(sql: string, parameters: unknown[]): Effect {
    const program = this.#handle.prepare(`explain ${sql}`).raw().all(parameters) as [number, string, number, number][];
    const amounts = program
      .filter(([, instruction, isDeferred]) => instruction === 'FkCounter' && isDeferred)
      .map(([, , , amount]) => amount);
    const effect = { violates: amounts.some((amount) => amount > 0), repairs: amounts.some((amount) => amount < 0) };
    if (this.#effects.size >= MAX_REMEMBERED) {
      this.#effects.clear();
    }
    this.#effects.set(sql, effect);
    return effect;
  }
}
