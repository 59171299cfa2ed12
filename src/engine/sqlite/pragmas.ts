import { ConnectionError } from '../../errors.js';
import type { EngineOptions } from '../options.js';
import type { Handle } from './driver.js';
import { MEMORY } from './location.js';

/** The size to which the write-ahead log is cut back. It is just above the size at which SQLite folds it in. */
export const LOG_LIMIT_BYTES = 4 * 1024 * 1024;

const DEFAULTS = { synchronous: 'full', foreign_keys: true, journal_size_limit: LOG_LIMIT_BYTES };

/** These count only before the first write to a new file, which setting the journal mode is. The order matters too. */
const LAYOUT = ['page_size', 'encoding', 'auto_vacuum'];

/** These change the file and not the connection. A reader that set them would have to wait for the writer. */
const WRITING = new Set([
  ...LAYOUT,
  'application_id',
  'default_cache_size',
  'incremental_vacuum',
  'journal_mode',
  'optimize',
  'schema_version',
  'user_version',
  'wal_checkpoint',
]);

/** Gives a new handle its settings. `migrate` is the option of `connect`. */
export function applyPragmas(handle: Handle, options: EngineOptions & { migrate?: unknown }, isReader: boolean): void {
  refuseUnknown(handle, options.pragmas ?? {});
  const switchesToWal = !handle.readonly && options.migrate !== 'check';
  const journal = switchesToWal ? { journal_mode: 'wal' } : {};
  const locked = handle.name === MEMORY && options.readonly ? { query_only: true } : {};
  const pragmas: Record<string, unknown> = { ...journal, ...DEFAULTS, ...options.pragmas, ...locked };
  const names = new Set([...LAYOUT.filter((name) => name in pragmas), ...Object.keys(pragmas)]);
  const mayWrite = !isReader && !handle.readonly;
  for (const name of names) {
    if (mayWrite || !WRITING.has(name)) {
      // Not `pragma`, for whose result objects driver 13 generates code, which a runtime may forbid.
      handle.exec(`pragma ${name} = ${pragmas[name]}`);
    }
  }
  // Opening is lazy. This is where a file that is no database shows.
  handle.exec('pragma schema_version');
}

/** SQLite passes over a pragma that it does not know, so a typo would go unseen. */
function refuseUnknown(handle: Handle, pragmas: Readonly<Record<string, unknown>>): void {
  const given = Object.entries(pragmas);
  const known = given.length === 0 ? [] : handle.prepare('pragma pragma_list').pluck().all();
  for (const [name, value] of given) {
    const isWord = ['string', 'number', 'boolean', 'bigint'].includes(typeof value) && /^-?\w+$/.test(String(value));
    if (!known.includes(name) || !isWord) {
      throw new ConnectionError(`the pragma "${name}" is unknown, or its value is not a word or a number. Correct it.`);
    }
  }
}
