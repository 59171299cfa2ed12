import type { EngineContext } from '../../engine.js';
import { quoteName } from '../../sql-text.js';

/** The settings that decide how values and the names of types are spelled. Without them a value could be read or written inexactly. */
export const FORMATS = {
  timezone: 'UTC',
  datestyle: 'ISO',
  bytea_output: 'hex',
  extra_float_digits: '1',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
};

/** Values as SET takes them. `null` stands for the default of the role or the server. */
type Values = Record<string, string | null>;

export interface Query {
  readonly text: string;
  readonly values: (string | null)[];
}

/** The settings under which mirrorm runs its statements, in each form in which they are sent. */
export interface Settings {
  /** Their values, for a session that is the connection's own. */
  readonly forSession: Readonly<Values>;
  /** Sets only the formats for such a session. */
  readonly formatsForSession: string;
  /** Goes before BEGIN in a shared session, and sets them until that transaction ends. */
  readonly forTransaction: string;
  /** Goes before a lone statement in a shared session, in the same implicit transaction. */
  readonly forStatement: Query;
}

export function settingsOf({ schema, readonly, busyTimeout }: EngineContext['options']): Settings {
  const always: Values = { ...FORMATS, lock_timeout: `${busyTimeout}` };
  if (schema) {
    always.search_path = `${quoteName(schema)}, public`;
  }
  const own: Values = { ...always };
  // Another client may have left these two changed in a shared session.
  const shared: Values = { search_path: null, intervalstyle: null, ...always };
  if (readonly) {
    own.default_transaction_read_only = 'on';
    shared.transaction_read_only = 'on';
  }
  return {
    forSession: own,
    formatsForSession: commands('set', FORMATS),
    forTransaction: commands('set local', shared),
    forStatement: oneQuery(shared),
  };
}

function commands(set: string, values: Values): string {
  return Object.entries(values)
    .map(([name, value]) => `${set} ${name} = ${value ?? 'default'}`)
    .join('; ');
}

function oneQuery(values: Values): Query {
  const calls = Object.keys(values).map((name, at) => `set_config('${name}', $${at + 1}, true)`);
  return { text: `select ${calls.join(', ')}`, values: Object.values(values) };
}
