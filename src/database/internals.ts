import type { Schema } from '../entity/schema.js';
import type { StartupOptions } from '../migrate/startup.js';
import type { Dispatcher } from './sessions/dispatcher.js';

/** A registered symbol, since a `Database` may come from another copy of the package. */
export const INTERNALS = Symbol.for('mirrorm.database');

/** What `reuse` and `isolate` need of a `Database`. */
export interface Internals {
  dispatcher: Dispatcher;
  /** Migrates to these entities and takes calls on them, unless they are known already. */
  redefine(schema: Schema, options: StartupOptions): Promise<void>;
}

export function internalsOf(database: unknown): Internals | undefined {
  return (database as { [INTERNALS]?: Internals } | undefined)?.[INTERNALS];
}
