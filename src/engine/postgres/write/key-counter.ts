import type { Connection } from '../../connection.js';
import type { CounterAdvance } from '../../dialect/write-dialect.js';

/** A counter that is at most this far behind is moved by drawing keys, which can never take it back. */
const MAX_DRAWS = 1000;

/** Gives no row if the role may not move the counter, or if the counter can never come to the key. */
const FIND = {
  sql: `select seqrelid::regclass::text, seqincrement, pg_sequence_last_value(seqrelid),
      has_sequence_privilege(seqrelid, 'select'), has_sequence_privilege(seqrelid, 'update')
    from pg_sequence
    where seqrelid = pg_get_serial_sequence($1, $2)::regclass and seqincrement > 0 and seqmax >= $3::bigint
      and has_sequence_privilege(seqrelid, 'usage, select') and has_sequence_privilege(seqrelid, 'usage, update')`,
};

const DRAW = { sql: 'select max(nextval($1::text::regclass)) from generate_series(1, $2::int)' };

/**
 * `setval` could take a counter back, so the lock lets only one session look and set at a time. Inserts go on drawing
 * keys meanwhile, and the margin is what keeps them from overtaking.
 */
const JUMP = {
  sql: `with locked as materialized (
      select counter, pg_advisory_xact_lock('pg_sequence'::regclass::int, counter::int)
      from cast($1::text as regclass) counter)
    select setval(counter, $2::bigint) from locked
    where $2::bigint - coalesce(pg_sequence_last_value(counter), 0) > ${MAX_DRAWS}`,
};

interface Counter {
  name: string;
  increment: number;
  /** The last key that was drawn; `null` after the counter was made or restarted. */
  last: number | null;
  maySelect: boolean;
  maySet: boolean;
}

/** Moves a sequence past a key, as far as the role's rights allow. `table` is the name as SQL spells it. */
export async function advanceCounter(
  connection: Connection,
  table: string,
  advance: CounterAdvance,
): Promise<'done' | 'tooFar'> {
  const { entity, key, maxGap, inTransaction } = advance;
  const [counter] = await connection.read(FIND, [table, entity.primaryKey[0]!.name, key], toCounter);
  if (!counter) {
    return 'done';
  }
  const last = counter.last ?? (await positionOfUnused(connection, counter));
  const draws = Math.floor((key - last) / counter.increment);
  if (draws <= 0) {
    return 'done';
  }
  if (draws > maxGap) {
    return 'tooFar';
  }
  if (draws <= MAX_DRAWS) {
    await draw(connection, counter, draws);
    return 'done';
  }
  if (!counter.maySet) {
    return 'done';
  }
  const jumped = await jump(connection, counter, last + draws * counter.increment, inTransaction);
  // If it did not jump, another session has brought the counter near the key or past it.
  return jumped ? 'done' : advanceCounter(connection, table, advance);
}

function toCounter(...[name, increment, last, maySelect, maySet]: unknown[]): Counter {
  return {
    name,
    increment: Number(increment),
    last: last === null ? null : Number(last),
    maySelect,
    maySet,
  } as Counter;
}

/** Where a restarted counter stands shows only in the sequence's own row, or by drawing a key. */
async function positionOfUnused(connection: Connection, counter: Counter): Promise<number> {
  if (!counter.maySelect) {
    return draw(connection, counter, 1);
  }
  const { rows } = await connection.raw(`select last_value, is_called from ${counter.name}`);
  const [value, wasDrawn] = rows[0]!;
  return wasDrawn ? Number(value) : Number(value) - counter.increment;
}

async function draw(connection: Connection, counter: Counter, count: number): Promise<number> {
  const [last] = await connection.read(DRAW, [counter.name, count], Number);
  return last!;
}

/** In a transaction, rolling back to a savepoint gives the lock back at once and leaves the counter moved. */
async function jump(connection: Connection, counter: Counter, key: number, inTransaction: boolean): Promise<boolean> {
  if (inTransaction) {
    await connection.script('savepoint mirrorm_counter');
  }
  const moved = await connection.write(JUMP, [counter.name, key]);
  if (inTransaction) {
    await connection.script('rollback to mirrorm_counter; release mirrorm_counter');
  }
  return moved > 0;
}
