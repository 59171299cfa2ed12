import { BusyError, ConnectionError, MigrationError, MirrormError } from '../errors.js';

/** The error that users get. The transaction around a migration has undone all that came before it. */
export function refusal(reasons: readonly string[], cause?: unknown): MigrationError {
  const text = reasons.length === 1 ? `${reasons[0]} ` : `the migration is refused:${bullets(reasons)}\n`;
  return new MigrationError(`${text}Nothing was changed.`, cause ? { reasons, cause } : { reasons });
}

export function bullets(lines: readonly string[]): string {
  return lines.map((line) => `\n  - ${line}`).join('');
}

/** Runs one part of a migration, and turns its failure into a refusal that says which part it was. */
export async function attempt<T>(action: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof MirrormError) || error instanceof ConnectionError) {
      throw error;
    }
    throw refusal(
      reasonsOf(error).map((reason) => `cannot ${action}: ${reason}`),
      error.cause ?? error,
    );
  }
}

function reasonsOf(error: MirrormError): readonly string[] {
  if (error instanceof MigrationError) {
    return error.reasons;
  }
  if (error instanceof BusyError) {
    return ['a table stayed locked by other work. Try again, or raise lockTimeout.'];
  }
  // The server names the objects in the way only in the detail, which for other errors may quote values.
  const { detail } = (error.cause ?? {}) as { detail?: string };
  return [detail?.includes(' depends on ') ? `${error.message} ${detail}.` : error.message];
}
