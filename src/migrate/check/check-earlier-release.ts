import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { type Change, type ChangeOf, changesOf } from '../../engine/schema/change.js';
import type { LaterConstraint } from '../../engine/violations.js';
import { decoder } from '../../mapping/column-codec.js';
import { allowsAll } from '../../mapping/conversion.js';
import { storedReader } from '../../mapping/stored-value.js';
import { describeChange } from '../plan/describe-change.js';
import type { Diff } from '../plan/diff.js';
import { liveColumn, pairOf } from '../plan/table-pair.js';
import { enumSql } from '../plan/wanted-constraints.js';
import type { Progress } from '../progress.js';
import { findUnfit, onlyGainsMembers } from './check-conversion.js';
import { runSearch, searchFor } from './row-searches.js';

/**
 * Why an earlier release cannot read and write its columns as they are; nothing if it can. The diff tells what it would
 * change back, and each of those changes is either needed or merely wished for.
 */
export async function checkEarlierRelease(
  catalog: Catalog,
  connection: Connection,
  diff: Diff,
  progress: Progress,
): Promise<string[]> {
  const blockers = diff.blockers.filter((blocker) => !diff.bearable.has(blocker));
  if (blockers.length > 0) {
    return blockers;
  }
  const needed = diff.changes.filter((change) => isNeeded(change, diff, catalog));
  if (needed.length > 0) {
    return needed.map((change) => `needs: ${describeChange(change)}`);
  }
  const obstacles: string[] = [];
  for (const change of diff.changes) {
    const find = unreadableRows(change, { catalog, connection, diff, progress });
    const rows = find && (await progress.check(describeChange(change), find));
    obstacles.push(...(rows ? [`it cannot read ${change.table}: ${rows}`] : []));
  }
  return [...obstacles, ...(await unknownMembers(connection, diff, progress))];
}

/** No constraint holds the values of an enum type or the items of an array, so the rows are searched. */
async function unknownMembers(connection: Connection, { pairs, changes }: Diff, progress: Progress): Promise<string[]> {
  const obstacles: string[] = [];
  for (const { wanted, live, columns } of pairs) {
    const redeclared = changesOf(changes, 'redeclareColumn').filter(
      (change) => change.table === wanted.name && !onlyGainsMembers(change),
    );
    for (const [{ name, labels, meta }, column] of columns) {
      const hasMoreLabels = column.labels !== undefined && !allowsAll(labels, column.labels);
      if (hasMoreLabels || (meta.items && redeclared.some((change) => change.column === name))) {
        const find = () => findUnfit(connection, { table: live!, column: column.name }, decoder(meta, true), progress);
        const rows = await progress.check(`read ${wanted.name}.${name}`, find);
        obstacles.push(...(rows ? [`it cannot read ${wanted.name}: ${rows}`] : []));
      }
    }
  }
  return obstacles;
}

function isNeeded(change: Change, { pairs }: Diff, catalog: Catalog): boolean {
  switch (change.kind) {
    case 'createTable':
    case 'renameTable':
    case 'addColumn':
    case 'renameColumn':
      return true;
    case 'convertColumn':
      return change.fromType === change.toType
        ? !isStoredAlike(change)
        : !catalog.stillServes(change.fromType, change.to);
    case 'redeclareColumn':
      // Any array can be read as text or JSON.
      return !change.from.items && !isStoredAlike(change);
    case 'setNullable':
      // A required column that this release does not know would fail its every insert.
      return change.nullable && !liveColumn(pairOf(pairs, change.table)!, change.column);
    default:
      return false;
  }
}

/** For a column whose declared type does not tell the two apart. */
function isStoredAlike({ from, to }: ChangeOf<'convertColumn' | 'redeclareColumn'>): boolean {
  const family = (type: string): string => (type === 'bigint' ? 'integer' : type);
  return family(from.type) === family(to.type);
}

interface Surroundings {
  catalog: Catalog;
  connection: Connection;
  diff: Diff;
  progress: Progress;
}

/** A search for the rows with a value that the later release allows and this one cannot read, if there can be any. */
function unreadableRows(
  change: Change,
  { catalog, connection, diff, progress }: Surroundings,
): (() => Promise<string | undefined>) | undefined {
  const pair = pairOf(diff.pairs, change.table);
  if (change.kind === 'convertColumn' && change.from.type !== change.to.type) {
    const live = { table: pair!.live!, column: liveColumn(pair!, change.column)!.name };
    return () =>
      findUnfit(
        connection,
        live,
        storedReader(change.to, () => null),
        progress,
      );
  }
  const isEnum = (sql: string): boolean =>
    pair!.wanted.columns.some(({ meta }) => meta.enum && enumSql(meta, catalog) === sql);
  const limitsValues =
    change.kind === 'setNullable' ||
    (change.kind === 'addConstraint' && change.constraint.kind === 'check' && isEnum(change.constraint.sql));
  const search = limitsValues ? searchFor(change, { ...diff, changes: [] }, catalog) : undefined;
  if (!search) {
    return undefined;
  }
  const fault = change.kind === 'setNullable' ? `hold NULL in ${change.column}` : search.fault;
  return () => runSearch(connection, { ...search, fault });
}

/** The constraints that this release would remove, and that its writes may therefore run into. */
export function laterConstraints({ changes }: Diff): LaterConstraint[] {
  const required = changesOf(changes, 'setNullable').filter(({ nullable }) => nullable);
  const dropped = changesOf(changes, 'dropConstraint').filter(
    ({ constraint }) => constraint.kind !== 'index' || constraint.unique,
  );
  return [
    ...required.map(({ table, column }): LaterConstraint => ({ kind: 'notNull', table, columns: [column] })),
    ...dropped.map(
      ({ table, constraint }): LaterConstraint => ({
        kind: constraint.kind === 'index' ? 'unique' : constraint.kind,
        table,
        constraint: constraint.name,
        columns: constraint.kind === 'check' ? [] : constraint.columns,
      }),
    ),
  ];
}
