import type { ColumnType } from '../../../../entity/options.js';
import { QueryError } from '../../../../errors.js';
import { hasInexactNumber, LONG_NUMBER } from '../../../../mapping/column-types/json.js';
import type { ValueType } from '../../../../mapping/value-check.js';
import type { Connection } from '../../../connection.js';
import { type Column, type Table, tableSql } from '../../../schema/tables.js';
import { quoteName } from '../../../sql-text.js';
import { typeOf } from '../../types/column-types.js';

const IS_BUILT_IN = `select typnamespace = 'pg_catalog'::regnamespace
  from pg_type join pg_attribute on attrelid = $1::regclass and attname = $2
  where pg_type.oid = (select coalesce(nullif(typbasetype, 0), oid) from pg_type where oid = atttypid)`;

/** What every database starts with has a lower oid. */
const FIRST_USER_OID = 16384;

/**
 * The expression of a column, or else of its domain. It may use what is built in, its own table, and the enum types that
 * are made along with that table.
 */
const EXPRESSION = `select coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)), not exists (
    select from pg_depend where objid = coalesce(d.oid, t.oid)
      and classid = case when d.oid is null then 'pg_type'::regclass else 'pg_attrdef'::regclass end
      and refobjid >= ${FIRST_USER_OID} and refobjid not in (a.attrelid, typnamespace) and not exists (
        select from pg_type enum join pg_attribute own on own.atttypid in (enum.oid, enum.typarray)
        where own.attrelid = a.attrelid and enum.typtype = 'e' and refobjid in (enum.oid, enum.typarray)))
  from pg_attribute a join pg_type t on t.oid = atttypid left join pg_attrdef d on adrelid = attrelid and adnum = attnum
  where attrelid = $1::regclass and attname = $2`;

const IDENTITY_DEFAULT = "select format('nextval(%L::regclass)', pg_get_serial_sequence($1, $2)::regclass)";

/** The function of the extension uuid-ossp that has a built-in twin. */
const RANDOM_UUID = /^(\w+\.)?uuid_generate_v4\(\)$/;

/** Values that a column's type has and the type of its property lacks. */
interface Misfit {
  description: string;
  isIn(value: string): string;
}

const NO_NUMBER: Misfit = {
  description: 'NaN or infinity',
  isIn: (value) => `${value}::text in ('NaN', 'Infinity', '-Infinity')`,
};
const NO_TIME: Misfit = {
  description: 'infinity, or a year outside 1 to 9999',
  isIn: (value) => `${value} < '0001-01-01 00:00Z' or ${value} >= '10000-01-01 00:00Z'`,
};
const MISFITS: Partial<Record<ColumnType, Misfit>> = {
  real: NO_NUMBER,
  decimal: NO_NUMBER,
  date: NO_TIME,
  datetime: NO_TIME,
};
const MISFIT_DEFAULT = /'(-?infinity|NaN)'::/i;

/** The type is `native` only where an empty database has that type or mirrorm can make it. */
export async function detectType(connection: Connection, table: Table, column: Column): Promise<ValueType> {
  const { type: declared } = column;
  const known = typeOf(declared);
  if (known && !known.items) {
    const needsBigint = declared === 'bigint' && (await anyRow(connection, table, isUnsafe(quoteName(column.name))));
    return needsBigint ? { type: 'bigint' } : known;
  }
  const canBeNative = column.labels !== undefined || (await isBuiltIn(connection, table, column));
  const asText: ValueType = canBeNative ? { type: 'text', native: declared } : { type: 'text' };
  const holdsArrays = declared.endsWith('[]') && !/^(jsonb?|bytea)\[\]$/.test(declared);
  if (!holdsArrays) {
    return asText;
  }
  if (await anyRow(connection, table, isNoPlainList(quoteName(column.name)))) {
    return column.labels ? { type: 'text' } : asText;
  }
  if (declared === 'bigint[]' && (await anyRow(connection, table, anyItem(quoteName(column.name), isUnsafe)))) {
    return { type: 'json', items: { type: 'bigint' } };
  }
  const native = canBeNative ? declared.slice(0, -2) : undefined;
  return known ?? { type: 'json', native, items: { type: 'text', native } };
}

export async function detectMisfit(
  connection: Connection,
  table: Table,
  column: Column,
  { type, items }: ValueType,
): Promise<string | undefined> {
  const name = quoteName(column.name);
  if (type === 'json' && !items) {
    return (await anyInexactJson(connection, table, name)) ? 'a JSON number that JavaScript would round' : undefined;
  }
  const misfit = MISFITS[items?.type ?? type];
  if (!misfit) {
    return undefined;
  }
  const condition = items ? anyItem(name, misfit.isIn) : misfit.isIn(name);
  const isFound = MISFIT_DEFAULT.test(column.default ?? '') || (await anyRow(connection, table, condition));
  return isFound ? misfit.description : undefined;
}

export async function detectExpression(
  connection: Connection,
  table: Table,
  { name, increment, default: declared }: Column,
): Promise<string | undefined> {
  // mirrorm makes the sequence that such a default names.
  if (increment) {
    return declared ?? (await identitySql(connection, table, name));
  }
  const { rows } = await connection.raw(EXPRESSION, [tableSql(table), name]);
  const [sql = '', standsAlone = false] = (rows[0] ?? []) as [string?, boolean?];
  if (RANDOM_UUID.test(sql)) {
    return 'gen_random_uuid()';
  }
  return standsAlone ? sql : undefined;
}

async function identitySql(connection: Connection, table: Table, column: string): Promise<string> {
  const { rows } = await connection.raw(IDENTITY_DEFAULT, [tableSql(table), column]);
  return rows[0]![0] as string;
}

async function isBuiltIn(connection: Connection, table: Table, { name }: Column): Promise<boolean> {
  const { rows } = await connection.raw(IS_BUILT_IN, [tableSql(table), name]);
  return rows[0]?.[0] === true;
}

function isUnsafe(column: string): string {
  return `${column} not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;
}

/** Any array column may hold several dimensions, other bounds and NULL items, which a typed array cannot. */
function isNoPlainList(column: string): string {
  const hasNull = anyItem(column, (item) => `${item} is null`);
  return `array_ndims(${column}) > 1 or array_lower(${column}, 1) <> 1 or ${hasNull}`;
}

function anyItem(column: string, condition: (item: string) => string): string {
  return `exists (select from unnest(${column}) item where ${condition('item')})`;
}

function anyRow(connection: Connection, table: Table, condition: string): Promise<boolean> {
  return searchRows(connection, async () => {
    const { rows } = await connection.raw(`select 1 from ${tableSql(table)} where ${condition} limit 1`);
    return rows.length > 0;
  });
}

/** The server picks the documents with a long number, and those are judged as a read would judge them. */
function anyInexactJson(connection: Connection, table: Table, column: string): Promise<boolean> {
  const sql = `select ${column}::text from ${tableSql(table)} where ${column}::text ~* $1`;
  return searchRows(connection, async () => {
    // Leaving the savepoint closes the cursor.
    const cursor = await connection.cursor({ sql, width: 1 }, [LONG_NUMBER.source], (text) => text as string);
    for (let texts = await cursor.next(); texts.length > 0; texts = await cursor.next()) {
      if (texts.some(hasInexactNumber)) {
        return true;
      }
    }
    return false;
  });
}

/** What cannot be read, such as a materialized view that was never refreshed, counts as empty. */
async function searchRows(connection: Connection, search: () => Promise<boolean>): Promise<boolean> {
  await connection.script('savepoint detect_type');
  try {
    return await search();
  } catch (error) {
    if (error instanceof QueryError) {
      return false;
    }
    throw error;
  } finally {
    await connection.script('rollback to detect_type; release detect_type');
  }
}
