import { MirrormError } from '../errors.js';

/** The arguments or the config file are at fault. */
export class UsageError extends MirrormError {
  override name = 'UsageError';
  override readonly code = 'USAGE';
}

/** The message of whatever was thrown. A user's config may throw a value that is no Error. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}
