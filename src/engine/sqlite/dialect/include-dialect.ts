import { sql } from 'kysely';
import type { IncludeDialect, KeyLists, ParentSlice } from '../../dialect/include-dialect.js';
import type { ColumnRef, Sql } from '../../dialect/sql-parts.js';
import { foldAscii, quoteName } from '../../sql-text.js';

/** What the include dialect needs of the rest of the engine. */
export interface IncludeContext {
  /** The rows of SQL without parameters. */
  rowsOf(sql: string): unknown[][];
  /** A SELECT with a row for each key, in columns `k0`, `k1`, … Gives nothing unless plain `=` finds the keys' rows. */
  keyRows(refs: readonly ColumnRef[], lists: KeyLists): Sql | undefined;
  /** The column as it is compared with those keys. */
  equalityKey(ref: ColumnRef): Sql;
}

export function sqliteIncludeDialect(context: IncludeContext): IncludeDialect {
  return { sliceByIndex: (slice) => sliceByIndex(context, slice) };
}

/** SQLite has no lateral join. A subquery picks the primary keys for each parent, and the rows are looked up by those. */
function sliceByIndex(context: IncludeContext, parts: ParentSlice): Sql | undefined {
  const { keys, primaryKey, results, from, order, slice } = parts;
  if (parts.isLinked || typeof parts.parents !== 'function') {
    return undefined;
  }
  const parents = context.keyRows(keys, parts.parents);
  if (!parents || !isIndexed(context, keys) || !isPrimaryKey(context, primaryKey)) {
    return undefined;
  }
  // The hint keeps the planner from an index on a filter or on the order, which it would walk again for each parent.
  const ofParent = keys.map(
    (key, at) => sql`likelihood(${context.equalityKey(key)} = mirrorm_parent.${sql.raw(`k${at}`)}, 0.000001)`,
  );
  const identity = sql.join(primaryKey.map((ref) => ref.sql));
  const picked = sql`select ${identity} from ${from}${parts.where(ofParent)} order by ${order} ${slice}`;
  return sql`select ${results} from (${parents}) as mirrorm_parent cross join ${from}
    where (${identity}) in (${picked}) order by ${order}`;
}

/** The planner knows best, since an index may be partial or have another collation than its column. */
function isIndexed({ rowsOf }: IncludeContext, keys: readonly ColumnRef[]): boolean {
  const names = keys.map(({ column }) => column.name);
  const tests = names.map((name) => `${quoteName(name)} = 1`).join(' and ');
  const steps = rowsOf(`explain query plan select 1 from ${quoteName(keys[0]!.entity.table)} where ${tests}`);
  const step = String(steps[0]?.at(-1));
  return step.startsWith('SEARCH') && !step.includes('ANY(') && step.split('=?').length > names.length;
}

/** A view, or a table that others made, may lack the key that its entity declares. */
function isPrimaryKey({ rowsOf }: IncludeContext, refs: readonly ColumnRef[]): boolean {
  const columns = rowsOf(`pragma table_info(${quoteName(refs[0]!.entity.table)})`);
  const stored = columns.filter((column) => Number(column.at(-1)) > 0).map(([, name]) => foldAscii(name as string));
  return stored.length === refs.length && refs.every(({ column }) => stored.includes(foldAscii(column.name)));
}
