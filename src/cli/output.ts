import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MirrormError } from '../errors.js';

export const EXIT = { refused: 1, usage: 2, connection: 3 };

/** The arguments or the config file are at fault. */
export class UsageError extends MirrormError {
  override name = 'UsageError';
  override readonly code = 'USAGE';
}

/** Progress and notices go to standard error, so that standard output holds only the result. */
export function tell(message: string): void {
  console.error(message);
}

export function report(flags: { json?: boolean }, data: unknown, lines: readonly string[]): void {
  console.log(flags.json ? JSON.stringify(data, null, 2) : lines.join('\n'));
}

export function emit(flags: { out?: string }, text: string, overwrite = true): void {
  if (flags.out === undefined) {
    process.stdout.write(text);
    return;
  }
  try {
    mkdirSync(dirname(flags.out), { recursive: true });
    writeFileSync(flags.out, text, { flag: overwrite ? 'w' : 'wx' });
  } catch (cause) {
    const exists = (cause as NodeJS.ErrnoException).code === 'EEXIST' && !overwrite;
    const reason = exists ? 'it exists, and may hold your edits. Add --force to replace it' : (cause as Error).message;
    throw new UsageError(`cannot write ${flags.out}: ${reason}.`, { cause });
  }
  tell(`wrote ${flags.out}`);
}
