import { MigrationError } from '../../../../errors.js';
import { isWidening } from '../../../../mapping/conversion.js';
import { NUMBER_TYPES, type ValueType } from '../../../../mapping/value-check.js';
import type { Connection } from '../../../connection.js';
import type { Conversion } from '../../../schema/change.js';
import type { Intent, Watch } from '../../../schema/proof.js';
import { ddlOf, isTable, updatedColumn } from '../../../schema/read-ddl.js';
import { runSupervised, type Supervisor } from '../../../schema/statements.js';
import { isWord, quoteName, sameSql, sourceOf, type Token } from '../../../sql-text.js';
import { withAllRows } from '../row-security.js';
import { qualify } from '../table-names.js';
import { converted } from '../values-sql.js';

const COLUMNS = `select attname, coalesce(attnum = any(indkey), false), attgenerated <> ''
  from pg_attribute left join pg_index on indrelid = attrelid and indisprimary
  where attrelid = $1::regclass and attnum > 0 and not attisdropped order by attnum`;

/** The rows that this transaction has updated or deleted, in each table but the one in `$1` and its partitions. */
const ROW_WRITES = `select relid::regclass::text, n_tup_upd + n_tup_del from pg_stat_xact_user_tables
  where n_tup_upd + n_tup_del > 0 and coalesce(pg_partition_root(relid), relid) is distinct from to_regclass($1)
    and not exists (select from pg_inherits where inhrelid = relid and inhparent = to_regclass($1))`;

/** A statement that writes the rows of a table, and is to change no value but by filling or converting one column. */
interface Rewrite {
  table: string;
  /** The table as SQL names it. */
  relation: string;
  column: string;
  conversion?: Conversion;
}

export function runKeepingValues(connection: Connection, sql: string, intent: Intent): Promise<void> {
  return runSupervised(connection, sql, false, (statement) => {
    const rewrite = conversionIn(statement, sql, intent) ?? fillIn(statement, intent);
    return rewrite && keepingValues(connection, rewrite);
  });
}

/** A USING clause that somebody wrote by hand does what it says. */
function conversionIn(statement: readonly Token[], sql: string, { conversions }: Intent): Rewrite | undefined {
  const [ddl, ...more] = ddlOf(statement);
  if (ddl?.kind !== 'setType' || more.length > 0) {
    return undefined;
  }
  const { table, column } = ddl;
  const conversion = conversions.find((each) => isTable(ddl, each.table) && each.column === column);
  if (!conversion || isWidening(conversion.from, conversion.to)) {
    return undefined;
  }
  const using = statement.findIndex((token) => isWord(token, 'using'));
  const written = using < 0 ? undefined : sourceOf(sql, statement.slice(using + 1));
  const generated = converted(quoteName(column), conversion.from, conversion.to);
  // The way from a timestamp to text is not spelled alike in all files.
  const isGenerated = written === undefined || sameSql(written, generated) || written.includes('"T"HH24:MI:SS.MS"Z"');
  return isGenerated
    ? { table: conversion.table, relation: qualify(ddl.schema, table), column, conversion }
    : undefined;
}

function fillIn(statement: readonly Token[], { declared }: Intent): Rewrite | undefined {
  const updated = updatedColumn(statement);
  const isFill = (label: string): boolean =>
    label.endsWith(`.${updated!.column}`) && isTable(updated!, label.slice(0, -updated!.column.length - 1));
  return updated && declared.fills.some(isFill)
    ? { ...updated, relation: qualify(updated.schema, updated.table) }
    : undefined;
}

function keepingValues(connection: Connection, rewrite: Rewrite): Supervisor {
  return (run) =>
    withAllRows(connection, [rewrite.relation], async () => {
      const columns = await watchedColumns(connection, rewrite);
      const otherWrites = await watchOtherTables(connection, rewrite.relation);
      const before = await checksums(connection, rewrite, columns, 'from');
      await run();
      if (!rewrite.conversion) {
        // Deferred triggers would otherwise run at the commit, after the proof.
        await connection.script('set constraints all immediate');
      }
      const after = await checksums(connection, rewrite, columns, 'to');
      const changed = columns.find((_, position) => before[position] !== after[position]);
      const [harm] = changed ? [changedValues(rewrite, changed.name)] : await otherWrites();
      if (harm) {
        throw new MigrationError(harm);
      }
    });
}

function changedValues({ table, column }: Rewrite, changed: string): string {
  return changed === column
    ? `values of ${table}.${column} would not be the same afterwards. Correct those that the new type cannot hold exactly, or keep the type.`
    : `it would change values of ${table}.${changed}, which it does not name. Disable the trigger that does so while you migrate.`;
}

/** Watches that no rows are updated or deleted, but in one table. Rows that a trigger adds, as to a log, harm none. */
export async function watchOtherTables(connection: Connection, except?: string): Promise<Watch> {
  const count = async (): Promise<[string, number][]> =>
    (await connection.raw(ROW_WRITES, [except ?? null])).rows as [string, number][];
  const before = new Map(await count());
  return async () =>
    (await count())
      .filter(([table, writes]) => writes > (before.get(table) ?? 0))
      .map(
        ([table]) =>
          `it would change rows of ${table}, which it does not name. Disable the trigger that does so while you migrate.`,
      );
}

interface WatchedColumn {
  name: string;
  inKey: boolean;
}

/** The converted column comes first, since all checksums change where it is part of the key. */
async function watchedColumns(
  connection: Connection,
  { relation, column, conversion }: Rewrite,
): Promise<WatchedColumn[]> {
  const rows = (await connection.raw(COLUMNS, [relation])).rows as [string, boolean][];
  const columns = rows.map(([name, inKey]) => ({ name, inKey }));
  const own = conversion ? columns.filter(({ name }) => name === column) : [];
  return [...own, ...columns.filter(({ name }) => name !== column)];
}

/**
 * For each column, the sum over all rows of a 64-bit hash of the value and the row's key. The server works it out in
 * one pass and in constant memory, whatever the order of the rows.
 */
async function checksums(
  connection: Connection,
  { relation, column, conversion }: Rewrite,
  columns: readonly WatchedColumn[],
  side: 'from' | 'to',
): Promise<unknown[]> {
  const text = (name: string): string =>
    conversion && name === column ? meaning(quoteName(name), conversion[side], conversion) : quoteName(name);
  const hash = (name: string, seed: string): string => `hashtextextended((${text(name)})::text collate "C", ${seed})`;
  const keyHash = columns.filter(({ inKey }) => inKey).reduce((seed, { name }) => hash(name, seed), '0');
  const sums = columns.map(({ name }) => `sum(${hash(name, 'mirrorm_seed')})`);
  // OFFSET keeps the key's hash from being worked out again for each column.
  const rows = `select *, ${keyHash} as mirrorm_seed from ${relation} offset 0`;
  return (await connection.raw(`select ${sums.join(', ')} from (${rows}) as seeded`)).rows[0]!;
}

/** A value from either side of a conversion, in a form that both sides share and that loses nothing of either. */
function meaning(column: string, own: ValueType, { from, to }: Conversion): string {
  const types = [from.type, to.type];
  const text = own.type === 'blob' ? `convert_from(${column}, 'UTF8')` : `${column}::text`;
  if (types.includes('datetime') || types.includes('date')) {
    return `extract(epoch from ${own.type === 'datetime' ? column : text}::timestamptz)`;
  }
  if (types.includes('boolean')) {
    return NUMBER_TYPES.includes(own.type) ? `trim_scale(${text}::numeric)` : `${text}::boolean::int`;
  }
  // Text keeps its digits as they are, so that '007' is not taken for 7.
  const isSpelled = types.some((type) => type === 'integer' || type === 'bigint') && types.includes('text');
  if (types.some((type) => NUMBER_TYPES.includes(type)) && !isSpelled) {
    return `trim_scale(${text}::numeric)`;
  }
  if (to.type === 'uuid' || to.type === 'json') {
    return `${text}::${to.type === 'uuid' ? 'uuid' : 'jsonb'}`;
  }
  return text;
}
