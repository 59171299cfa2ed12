import type { Connection } from '../../engine/connection.js';
import type { Engine, OpenTransaction } from '../../engine/engine.js';

const SAVEPOINT = 'mirrorm_set_up';

/** The same engine, but its migrations run in a transaction that has begun, and so commit only when that one does. */
export function insideTransaction(engine: Engine, connection: Connection): Engine {
  const beginMigration = async (): Promise<OpenTransaction> => {
    await connection.script(`savepoint ${SAVEPOINT}`);
    const end = async (commit: boolean): Promise<void> => {
      await connection.script(commit ? `release ${SAVEPOINT}` : `rollback to ${SAVEPOINT}; release ${SAVEPOINT}`);
    };
    return { connection, end };
  };
  return Object.assign(Object.create(engine), { beginMigration });
}
