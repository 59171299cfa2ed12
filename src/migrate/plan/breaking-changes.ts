import type { Catalog } from '../../engine/schema/catalog.js';
import { type Change, type ChangeOf, changesOf } from '../../engine/schema/change.js';
import type { Ddl } from '../../engine/schema/read-ddl.js';
import { findNamed, isUniqueKey } from '../../engine/schema/tables.js';
import { mentions } from '../../engine/sql-text.js';
import { allowsAll, formatValueType, membersOf, parseValueType } from '../../mapping/conversion.js';
import { NUMBER_TYPES, type ValueType } from '../../mapping/value-check.js';
import type { MappedColumn, MappedTable } from '../bookkeeping/records.js';
import type { Diff } from './diff.js';
import { columnRecord, liveColumn, pairOf } from './table-pair.js';

interface Deploy extends Pick<Diff, 'pairs' | 'changes'> {
  releaseBefore: readonly MappedTable[];
}

/** Why the release before stops working after a change, if it does. */
export function breakingReason(change: Change, deploy: Deploy, catalog: Catalog): string | undefined {
  const table = findNamed(deploy.releaseBefore, change.table, catalog.foldName);
  if (!table) {
    return undefined;
  }
  const mapped = (name: string): MappedColumn | undefined => findNamed(table.columns, name, catalog.foldName);
  switch (change.kind) {
    case 'renameTable':
    case 'dropTable':
    case 'renameColumn':
    case 'dropColumn':
      return breakingStatement(change, deploy.releaseBefore, catalog);
    case 'addColumn':
      return change.column.nullable || change.column.default !== undefined
        ? undefined
        : insertsWithout(table, change.column.name);
    case 'setNullable': {
      const wanted = pairOf(deploy.pairs, change.table)?.wanted.columns.find(({ name }) => name === change.column);
      const fillsItself = !mapped(change.column) && wanted?.default !== undefined;
      const kind = change.nullable ? 'setOptional' : 'setRequired';
      return fillsItself ? undefined : breakingStatement({ ...change, kind }, deploy.releaseBefore, catalog);
    }
    case 'setDefault':
      return !mapped(change.column) && losesNeededDefault(change, deploy)
        ? insertsWithout(table, change.column)
        : undefined;
    case 'convertColumn':
    case 'redeclareColumn':
      return mapped(change.column) && (changedType(change, deploy, catalog) ?? changedMembers(change));
    case 'addLabel':
      return mapped(change.column) && readsNewValues(table.name, change.column);
    case 'addConstraint':
    case 'dropConstraint':
      return lostUniqueKey(change, deploy) ?? changedEnum(change, table, deploy);
    default:
      return undefined;
  }
}

/** The same for what a statement does in so many words, as one in a file that somebody wrote. */
export function breakingStatement(
  ddl: Ddl,
  releaseBefore: readonly MappedTable[],
  { foldName }: Catalog,
): string | undefined {
  const names = 'table' in ddl ? [`${ddl.schema}.${ddl.table}`, ddl.table] : [];
  const table = names.map((name) => findNamed(releaseBefore, name, foldName)).find(Boolean);
  if (!table || !('column' in ddl)) {
    return table && (ddl.kind === 'renameTable' || ddl.kind === 'dropTable')
      ? `the release before uses the table ${table.name}`
      : undefined;
  }
  const column = findNamed(table.columns, ddl.column, foldName);
  const label = `${table.name}.${ddl.column}`;
  switch (ddl.kind) {
    case 'setOptional':
      return column && !column.nullable ? `the release before cannot read rows in which ${label} is NULL` : undefined;
    case 'setRequired':
      return column?.nullable === false ? undefined : insertsWithout(table, ddl.column);
    default:
      return column && `the release before uses the column ${label}`;
  }
}

function insertsWithout(table: MappedTable, column: string): string {
  return `the release before may insert rows without a value for ${table.name}.${column}`;
}

/** A default that is removed only to make way for a conversion comes back in a later step. */
function losesNeededDefault({ table, column, to }: ChangeOf<'setDefault'>, { pairs }: Deploy): boolean {
  const pair = pairOf(pairs, table)!;
  const wanted = pair.wanted.columns.find(({ name }) => name === column)!;
  return to === undefined && wanted.default === undefined && !wanted.nullable && !liveColumn(pair, column)?.nullable;
}

type TypeChange = ChangeOf<'convertColumn' | 'redeclareColumn'>;

function changedType(change: TypeChange, { pairs }: Deploy, catalog: Catalog): string | undefined {
  const { table, column, from, to } = change;
  const pair = pairOf(pairs, table)!;
  const record = columnRecord(pair.record, liveColumn(pair, column)!.name, catalog);
  const declared = parseValueType(record?.type ?? record?.adopted ?? '');
  // A conversion sees arrays and native types as plain ones. Of those, only a number means the same afterwards.
  const isSpecial =
    declared.items !== undefined || (declared.native !== undefined && !NUMBER_TYPES.includes(from.type));
  const losesMeaning = change.kind === 'convertColumn' && isSpecial;
  const isStoredAlike =
    change.kind === 'convertColumn' ? catalog.stillServes(change.toType, from) : isSpelledAlike(from, to);
  if (!losesMeaning && isStoredAlike && isWider(from, to)) {
    return undefined;
  }
  return `the release before reads and writes ${table}.${column} as ${formatValueType(losesMeaning ? declared : from)}`;
}

/** Wider limits let the release before go on: it reads longer values as they are, and its own still fit. */
function isWider(from: ValueType, to: ValueType): boolean {
  if (from.items || to.items) {
    return from.items !== undefined && to.items !== undefined && isWider(from.items, to.items);
  }
  const room = ({ length, precision, scale }: ValueType): number[] =>
    [length, scale, precision === undefined ? undefined : precision - (scale ?? 0)].map(
      (limit) => limit ?? Number.POSITIVE_INFINITY,
    );
  return from.type === to.type && room(to).every((limit, position) => limit >= room(from)[position]!);
}

function isSpelledAlike(from: ValueType, to: ValueType): boolean {
  return (from.format ?? 'iso') === (to.format ?? 'iso');
}

/** For the enums that no check holds: those of an array's items, and those of an enum type. */
function changedMembers({ kind, table, column, from, to }: TypeChange): string | undefined {
  if (kind !== 'redeclareColumn' || !(to.items || membersOf(from))) {
    return undefined;
  }
  if (!allowsAll(membersOf(from), membersOf(to))) {
    return readsNewValues(table, column);
  }
  return allowsAll(membersOf(to), membersOf(from)) ? undefined : writesOldValues(table, column);
}

function readsNewValues(table: string, column: string): string {
  return `the release before cannot read rows that hold a new value of ${table}.${column}`;
}

function writesOldValues(table: string, column: string): string {
  return `the release before may write values of ${table}.${column} that are no longer allowed`;
}

function lostUniqueKey(change: ChangeOf<'addConstraint' | 'dropConstraint'>, { changes }: Deploy): string | undefined {
  const { constraint } = change;
  if (change.kind !== 'dropConstraint' || !isUniqueKey(constraint)) {
    return undefined;
  }
  const columns = constraint.columns.join(', ');
  const isReplaced = changesOf(changes, 'addConstraint').some(
    (added) =>
      added.table === change.table && isUniqueKey(added.constraint) && added.constraint.columns.join(', ') === columns,
  );
  return isReplaced
    ? undefined
    : `the release before relies on ${change.table}.${columns} being unique, and cannot upsert on it`;
}

/** An enum is a check. Dropping the old one lets new values in, and adding the new one keeps old values out. */
function changedEnum(
  change: ChangeOf<'addConstraint' | 'dropConstraint'>,
  table: MappedTable,
  { pairs }: Deploy,
): string | undefined {
  const { constraint } = change;
  const wanted = pairOf(pairs, change.table)?.wanted.columns ?? [];
  for (const { name, enum: before } of table.columns) {
    const now = wanted.find((column) => column.name === name)?.meta;
    if (!now || constraint.kind !== 'check' || !mentions(constraint.sql, name)) {
      continue;
    }
    if (change.kind === 'dropConstraint' && !allowsAll(before, now.enum)) {
      return readsNewValues(table.name, name);
    }
    if (change.kind === 'addConstraint' && !allowsAll(now.enum, before)) {
      return writesOldValues(table.name, name);
    }
  }
  return undefined;
}
