import type { Connection } from '../../engine/connection.js';
import type { Catalog, Change } from '../../engine/schema/catalog.js';
import { quoteName, quoteNames } from '../../engine/sql-text.js';
import { QueryError } from '../../errors.js';
import { describeChange } from '../migration-plan.js';
import type { Diff } from '../plan/diff.js';
import { anyPresent } from '../plan/diff-columns.js';
import { newColumnName, type TablePair } from '../plan/table-pair.js';
import { checkConversion, describeOffenders, SAMPLE_SIZE } from './check-conversion.js';

/** The rows that a change cannot live with: a FROM clause with its WHERE, and what to say of them. */
interface Search {
  rows: string;
  fault: string;
  remedy: string;
}

/** Tries the changes against the real rows, by reading only, and gives the blockers. */
export async function checkRows(
  catalog: Catalog,
  connection: Connection,
  diff: Diff,
  onProgress?: (message: string) => void,
): Promise<string[]> {
  const blockers: string[] = [];
  const pairOf = (table: string): TablePair | undefined => diff.pairs.find(({ wanted }) => wanted.name === table);
  for (const change of diff.changes) {
    if (change.kind !== 'convertColumn' && change.kind !== 'redeclareColumn') {
      continue;
    }
    const { live, columns } = pairOf(change.table)!;
    const column = [...columns].find(([wanted]) => wanted.name === change.column)![1].name;
    onProgress?.(`checking the rows: ${describeChange(change)}`);
    const blocker = await checkConversion(
      connection,
      live!,
      { ...change, column, label: `${change.table}.${change.column}` },
      onProgress,
    );
    if (blocker) {
      blockers.push(blocker);
    }
  }
  // The searches below read the converted values, and would fail on those that have none.
  const unconverted =
    blockers.length > 0 ? diff.changes.filter(({ kind }) => kind === 'convertColumn').map(({ table }) => table) : [];

  for (const change of diff.changes) {
    const pair = pairOf(change.table);
    const parent =
      change.kind === 'addConstraint' && change.constraint.kind === 'foreignKey'
        ? change.constraint.table
        : change.table;
    if (!pair?.live || unconverted.includes(change.table) || unconverted.includes(parent)) {
      continue;
    }
    const search = searchFor(change, pair, (table) => projected(pairOf(table)!, diff.changes, catalog));
    if (!search) {
      continue;
    }
    onProgress?.(`checking the rows: ${describeChange(change)}`);
    const keyNames = pair.wanted.primaryKey;
    try {
      const keys = quoteNames(keyNames);
      const { rows } = await connection.raw(
        `select count(*) over (), ${keys} from ${search.rows} order by ${keys} limit ${SAMPLE_SIZE}`,
      );
      if (rows.length === 0) {
        continue;
      }
      const total = Number((await connection.raw(`select count(*) from ${quoteName(pair.live.name)}`)).rows[0]![0]);
      const offenders = { count: Number(rows[0]![0]), total, keyNames, keys: rows.map((row) => row.slice(1)) };
      blockers.push(
        `cannot ${describeChange(change)}: ${describeOffenders(offenders, search.fault)}. ${search.remedy}.`,
      );
    } catch (error) {
      if (!(error instanceof QueryError)) {
        throw error;
      }
      // PostgreSQL runs nothing more in this transaction.
      return [...blockers, `cannot ${describeChange(change)}: ${error.message}`];
    }
  }
  return blockers;
}

function searchFor(
  change: Change,
  pair: TablePair,
  project: (table: string) => string | undefined,
): Search | undefined {
  const table = quoteName(change.table);
  const where = (condition: string): string => `${project(change.table)} as ${table} where ${condition}`;
  if (change.kind === 'setNullable' && !change.nullable) {
    return {
      rows: where(`${quoteName(change.column)} is null`),
      fault: 'hold NULL',
      remedy: 'Fill them in, or keep the column nullable',
    };
  }
  if (change.kind === 'addColumn') {
    const { nullable, default: value, within } = pair.wanted.columns.find(({ name }) => name === change.column.name)!;
    if (within ? within.default !== undefined : nullable || value !== undefined) {
      return undefined;
    }
    const remedy = "Give it a default that is a value or 'now', or make it nullable until they are filled in";
    return { rows: where(within ? anyPresent(within.columns) : '1 = 1'), fault: 'would have no value for it', remedy };
  }
  if (change.kind !== 'addConstraint') {
    return undefined;
  }
  const { constraint } = change;
  const remedy = 'Correct those rows, or keep the entity as it was';
  if (constraint.kind === 'check') {
    return { rows: where(`not (${constraint.sql})`), fault: `fail ${constraint.sql}`, remedy };
  }
  const complete = constraint.columns.map((name) => `${quoteName(name)} is not null`).join(' and ');
  if (constraint.kind === 'index') {
    const covered = where(constraint.where ? `${complete} and (${constraint.where})` : complete);
    const counted = `select ${quoteNames(pair.wanted.primaryKey)}, count(*) over (partition by ${quoteNames(constraint.columns)}) as mirrorm_count from ${covered}`;
    return constraint.unique
      ? { rows: `(${counted}) as counted where mirrorm_count > 1`, fault: 'share their value with another', remedy }
      : undefined;
  }
  const parent = project(constraint.table);
  const joined = constraint.columns.map(
    (name, at) => `mirrorm_parent.${quoteName(constraint.references[at]!)} = ${table}.${quoteName(name)}`,
  );
  const orphaned = parent
    ? ` and not exists (select 1 from ${parent} as mirrorm_parent where ${joined.join(' and ')})`
    : '';
  return { rows: where(complete + orphaned), fault: `point at no row of ${constraint.table}`, remedy };
}

/** A subquery for a table as it will be: renamed, converted and with its new columns. */
function projected(pair: TablePair, changes: readonly Change[], catalog: Catalog): string | undefined {
  const { wanted, live } = pair;
  if (!live) {
    return undefined;
  }
  const own = changes.filter(({ table }) => table === wanted.name);
  const existing = live.columns.map((column) => {
    const name = newColumnName(pair, column.name, catalog);
    const change = own.find((each) => each.kind === 'convertColumn' && each.column === name);
    const value =
      change?.kind === 'convertColumn'
        ? catalog.converted(quoteName(column.name), change.from, change.to)
        : quoteName(column.name);
    return `${value} as ${quoteName(name)}`;
  });
  const added = own.flatMap((change) =>
    change.kind === 'addColumn'
      ? `cast(${change.column.default ?? 'null'} as ${change.column.type}) as ${quoteName(change.column.name)}`
      : [],
  );
  return `(select ${[...existing, ...added].join(', ')} from ${quoteName(live.name)})`;
}
