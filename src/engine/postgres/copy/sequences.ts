import type { Connection } from '../../connection.js';
import type { Counter } from '../../schema/copying.js';
import { type Table, tableSql } from '../../schema/tables.js';
import { quoteName } from '../../sql-text.js';

/** A column draws from the sequence that it owns, or that its default names. */
const SEQUENCES = `with tables as (select name::regclass as relation, place::int from unnest($1::text[]) with ordinality list (name, place)),
    uses (sequence, relation, number) as (
      select objid, refobjid, refobjsubid from pg_depend where classid = 'pg_class'::regclass and refclassid = classid
      union select refobjid, adrelid, adnum from pg_depend join pg_attrdef d on classid = 'pg_attrdef'::regclass and d.oid = objid
        where refclassid = 'pg_class'::regclass),
    columns as (select sequence, place, attname, atttypid = any('{int2,int4,int8}'::regtype[]) as is_whole
      from uses join tables using (relation) join pg_attribute on attrelid = relation and attnum = number)
  select seqrelid::regclass::text, seqincrement, place, attname, is_whole
  from pg_sequence join pg_class s on s.oid = seqrelid left join columns on sequence = seqrelid
  where place is not null or (s.relnamespace in (select relnamespace from pg_class join tables on oid = relation)
    and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = seqrelid and deptype in ('a', 'i', 'e')))`;

interface Sequence {
  /** As SQL names it. */
  name: string;
  increment: bigint;
  user: { table: Table; column: string; holdsNumbers: boolean } | undefined;
}

/** Gives a sequence once for each column that uses it. */
async function sequencesOf(connection: Connection, tables: readonly Table[]): Promise<Sequence[]> {
  const { rows } = await connection.raw(SEQUENCES, [tables.map(tableSql)]);
  return (rows as [string, number, number | null, string, boolean][]).map(
    ([name, increment, place, column, holdsNumbers]) => ({
      name,
      increment: BigInt(increment),
      user: place === null ? undefined : { table: tables[place - 1]!, column, holdsNumbers },
    }),
  );
}

/** A sequence that is new or was restarted stands one step before its next value. */
async function positionOf(connection: Connection, { name, increment }: Sequence): Promise<bigint> {
  const [[value, wasDrawn]] = (await connection.raw(`select last_value, is_called from ${name}`)).rows as [
    [number, boolean],
  ];
  return wasDrawn ? BigInt(value) : BigInt(value) - increment;
}

export async function counters(connection: Connection, tables: readonly Table[]): Promise<Counter[]> {
  const found: Counter[] = [];
  for (const sequence of await sequencesOf(connection, tables)) {
    const { name, user } = sequence;
    const last = await positionOf(connection, sequence);
    found.push(user ? { table: user.table.name, column: user.column, last } : { name, last });
  }
  return found;
}

export async function advanceCounters(
  connection: Connection,
  tables: readonly Table[],
  wanted: readonly Counter[],
): Promise<Counter[]> {
  const sequences = await sequencesOf(connection, tables);
  for (const sequence of sequences) {
    const goals = wanted.filter((counter) => isCounterOf(counter, sequence)).map(({ last }) => last);
    for (const goal of [...goals, ...(await furthestKey(connection, sequence))]) {
      await advance(connection, sequence, goal);
    }
  }
  return wanted.filter((counter) => !sequences.some((sequence) => isCounterOf(counter, sequence)));
}

function isCounterOf(counter: Counter, { name, user }: Sequence): boolean {
  return 'name' in counter
    ? counter.name === name
    : counter.table === user?.table.name && counter.column === user.column;
}

/** An empty table has none. */
async function furthestKey(connection: Connection, { user, increment }: Sequence): Promise<bigint[]> {
  if (!user?.holdsNumbers) {
    return [];
  }
  const query = `select ${increment > 0 ? 'max' : 'min'}(${quoteName(user.column)}) from ${tableSql(user.table)}`;
  const [key] = (await connection.raw(query)).rows.flat();
  return key === null ? [] : [BigInt(key as number)];
}

async function advance(connection: Connection, sequence: Sequence, goal: bigint): Promise<void> {
  const isBehind = (goal - (await positionOf(connection, sequence))) * sequence.increment > 0;
  if (isBehind) {
    await connection.raw('select setval($1::text::regclass, $2::bigint)', [sequence.name, goal]);
  }
}
