import type { Database } from './database.js';
import { internalsOf } from './internals.js';

interface Slot {
  database?: Database | undefined;
  /** Settles when the last `connect` for this slot is done. */
  queue: Promise<unknown>;
}

/** The slots outlive a reload of this module, and all copies of the package share them. */
const SLOTS = Symbol.for('mirrorm.reusable-databases');

/** Gives the process's one database for a key, which it opens or brings up to date. Concurrent calls take turns. */
export function reuseDatabase(
  key: string,
  open: () => Promise<Database>,
  update: (database: Database) => Promise<void>,
): Promise<Database> {
  const slot = slotFor(key);
  const result = slot.queue.then(async () => {
    const { database } = slot;
    if (!database) {
      return keep(slot, await open());
    }
    await update(database);
    return database;
  });
  slot.queue = result.then(ignore, ignore);
  return result;
}

function slotFor(key: string): Slot {
  const host = globalThis as { [SLOTS]?: Map<string, Slot> };
  host[SLOTS] ??= new Map();
  const slot = host[SLOTS].get(key) ?? { queue: Promise.resolve() };
  host[SLOTS].set(key, slot);
  return slot;
}

function keep(slot: Slot, database: Database): Database {
  slot.database = database;
  internalsOf(database)!.dispatcher.onClose = () => {
    slot.database = undefined;
  };
  return database;
}

function ignore(): void {}
