import type { Database } from './database.js';
import { internalsOf } from './internals.js';

interface Slot {
  database?: Database | undefined;
  /** The identity of the file that the database has open. */
  file?: unknown;
  /** Settles when the last `connect` for this slot is done. */
  queue: Promise<unknown>;
}

/** The slots outlive a reload of this module, and all copies of the package share them. */
const SLOTS = Symbol.for('mirrorm.reusable-databases');

interface Source {
  open(): Promise<Database>;
  update(database: Database): Promise<void>;
  file(): unknown;
}

/** Gives the process's one database for a key, which it opens or brings up to date. Concurrent calls take turns. */
export function reuseDatabase(key: string, source: Source): Promise<Database> {
  const slot = slotFor(key);
  const { database } = slot;
  // A call in a transaction never migrates. It must not queue behind one that does, which waits for that transaction.
  if (database && !internalsOf(database)!.dispatcher.isUnenclosed) {
    return source.update(database).then(() => database);
  }
  const result = slot.queue.then(() => takeTurn(slot, source));
  slot.queue = result.then(ignore, ignore);
  return result;
}

async function takeTurn(slot: Slot, source: Source): Promise<Database> {
  // Writes to a file that was deleted or replaced would go nowhere.
  if (slot.database && slot.file !== source.file()) {
    await slot.database.close();
  }
  const { database } = slot;
  if (database) {
    await source.update(database);
    return database;
  }
  const opened = keep(slot, await source.open());
  slot.file = source.file();
  return opened;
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
