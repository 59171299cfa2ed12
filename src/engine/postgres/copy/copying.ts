import { type Connection, CURSOR_BATCH } from '../../connection.js';
import { BATCH_BYTES, type Copying, sizeOfRow } from '../../schema/copying.js';
import { type Column, type Table, tableSql } from '../../schema/tables.js';
import { quoteName, quoteNames } from '../../sql-text.js';
import type { TableNames } from '../schema/table-names.js';
import { features } from './features.js';
import { inserter, whileLoading } from './loading.js';
import { advanceCounters, counters } from './sequences.js';
import { storer } from './storer.js';

/** Two addresses may lead to one server. The microsecond at which it started tells it from others. */
const PLACE = 'select row(pg_postmaster_start_time(), current_database(), coalesce($1, current_schema()))::text';

const IN_EXTENSIONS = `select name from unnest($1::text[]) name
  where name::regclass in (select objid from pg_depend where classid = 'pg_class'::regclass and deptype = 'e')`;

const KIND = "select type from pg_identify_object('pg_class'::regclass, $1::regclass, 0)";

const CURSOR = 'mirrorm_copy';

export function postgresCopying(names: TableNames): Copying {
  return {
    placeOf: async (connection) => ({ identity: await firstValue<string>(connection, PLACE, names.home ?? null) }),
    tablesOfExtensions,
    kindOf: (connection, table) => firstValue<string>(connection, KIND, tableSql(table)),
    virtualTablesWithRows: () => new Map(),
    features,
    hasWholeDatabase: names.home === undefined,
    beginReading,
    ownRows,
    readRows,
    isFinerThanMilliseconds,
    allowMicroseconds,
    takesAsStored,
    sameType,
    storer,
    // The driver would drop the sign.
    asStored: (stored) => (Object.is(stored, -0) ? '-0' : stored),
    whileLoading,
    inserter,
    counters,
    advanceCounters,
  };
}

async function firstValue<T>(connection: Connection, query: string, parameter: unknown): Promise<T> {
  return (await connection.raw(query, [parameter])).rows[0]![0] as T;
}

async function tablesOfExtensions(connection: Connection, tables: readonly Table[]): Promise<Table[]> {
  const found = (await connection.raw(IN_EXTENSIONS, [tables.map(tableSql)])).rows.flat();
  return tables.filter((table) => found.includes(tableSql(table)));
}

/** A snapshot does not protect a table from TRUNCATE or a rewrite, but a lock does. */
async function beginReading(connection: Connection, tables: readonly Table[]): Promise<void> {
  const statements = [
    'set local row_security = off',
    'set local statement_timeout = 0',
    'set local jit = off',
    'set local idle_in_transaction_session_timeout = 0',
    // In this style, an interval means the same to every server.
    'set local intervalstyle = postgres',
    ...tables.map((table) => `lock table ${tableSql(table)} in access share mode`),
  ];
  await connection.script(statements.join('; '));
}

/** The rows of a partition belong to its parent. Those of a table that inherits are copied with that table. */
async function ownRows(connection: Connection, table: Table): Promise<string> {
  const query = "select relkind = 'p' from pg_class where oid = $1::regclass";
  return (await firstValue(connection, query, tableSql(table))) ? tableSql(table) : `only ${tableSql(table)}`;
}

/** The size of a row is not known beforehand, so batches start small and grow while they stay within their limit. */
async function readRows(
  connection: Connection,
  table: Table,
  columns: readonly Column[],
  take: (rows: unknown[][]) => Promise<void>,
): Promise<void> {
  const query = `select ${quoteNames(columns.map(({ name }) => name))} from ${await ownRows(connection, table)}`;
  await connection.script(`declare ${CURSOR} no scroll cursor for ${query}`);
  for (let count = 1; ; ) {
    const { rows } = await connection.raw(`fetch ${count} from ${CURSOR}`);
    if (rows.length === 0) {
      break;
    }
    const averageSize = rows.reduce((sum, row) => sum + sizeOfRow(row), 0) / rows.length;
    count = Math.min(count * 4, CURSOR_BATCH, Math.ceil(BATCH_BYTES / averageSize));
    await take(rows);
  }
  await connection.script(`close ${CURSOR}`);
}

function isFinerThanMilliseconds({ name, type }: Column): string {
  const isFiner = (time: string): string => `${time} <> date_trunc('milliseconds', ${time})`;
  return type.endsWith('[]')
    ? `exists (select from unnest(${quoteName(name)}) times (moment) where ${isFiner('moment')})`
    : isFiner(quoteName(name));
}

function allowMicroseconds(table: Table, { name, type }: Column): string | undefined {
  const wider = type.replace('(3)', '');
  const statement = `alter table ${tableSql(table)} alter column ${quoteName(name)} type ${wider}`;
  return type.startsWith('timestamp(3) with time zone') ? statement : undefined;
}

/** Sessions are in UTC, so a time without a zone keeps its meaning in a column that has one. */
function takesAsStored(to: Column, from: Column): boolean {
  const areTimes = from.type.startsWith('timestamp') && /^timestamp(\([36]\))? with time zone/.test(to.type);
  return to.type === from.type || (areTimes && from.type.endsWith('[]') === to.type.endsWith('[]'));
}

async function sameType(connection: Connection, _table: Table, { type }: Column): Promise<string | undefined> {
  return (await firstValue(connection, 'select to_regtype($1) is not null', type)) ? type : undefined;
}
