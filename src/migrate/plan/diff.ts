import { type Change, isForeignKeyChange } from '../../engine/schema/change.js';
import { isUniqueKey, type Table } from '../../engine/schema/tables.js';
import { tableRecord } from '../bookkeeping/record-change.js';
import type { ColumnRecord, TableRecord } from '../bookkeeping/records.js';
import { diffColumns, madeRecord } from './diff-columns.js';
import { type ConstraintDiff, ConstraintNames, diffConstraints } from './diff-constraints.js';
import { foreignKeyBlockers } from './foreign-key-blockers.js';
import { formerNames } from './match-names.js';
import { type DiffInput, matchTables } from './match-tables.js';
import { type DiffContext, isMigrated, newColumnName, recordFinder, type TablePair } from './table-pair.js';
import type { WantedConstraint } from './wanted-constraints.js';
import type { WantedColumn } from './wanted-tables.js';

/** The order in which changes can be made. Constraints are dropped under the old names; all else uses the new ones. */
const ORDER: readonly (Change['kind'] | 'removeDefault' | 'addForeignKey')[] = [
  'dropConstraint',
  'renameTable',
  'renameColumn',
  'addLabel',
  'createTable',
  'addColumn',
  'removeDefault',
  'convertColumn',
  'redeclareColumn',
  'setDefault',
  'addForeignKey',
  'fill',
  'setNullable',
  'addConstraint',
  'dropTable',
  'dropColumn',
];

export interface Diff extends Pick<DiffContext, 'pairs' | 'changes' | 'notices' | 'blockers' | 'bearable'> {
  /** The records that change; `null` for one that goes. */
  records: Map<string, TableRecord | null>;
}

/** Compares what the entities ask for with what is there, knowing what mirrorm made. It touches no database. */
export function diff(input: DiffInput): Diff {
  const { catalog, wording, live, releaseBefore } = input;
  const context: DiffContext = {
    catalog,
    wording,
    releaseBefore,
    pairs: [],
    changes: [],
    notices: [],
    blockers: [],
    bearable: new Set(),
  };
  const { pairs, droppedTables } = matchTables(input, context);
  context.pairs = pairs;

  for (const pair of pairs.filter((each) => !isMigrated(each))) {
    checkReadOnly(pair, context);
  }
  const newRecords = diffMappedTables(input, context);
  diffUnmappedTables(input, droppedTables, context);
  context.blockers.push(...foreignKeyBlockers(live, context));

  const { changes, notices, blockers, bearable } = context;
  const records = changedRecords(input, newRecords, droppedTables);
  return { pairs, changes: changes.sort((a, b) => rank(a) - rank(b)), notices, blockers, bearable, records };
}

/**
 * It takes three passes over all tables. The columns come first, since a constraint on a converted column is made anew.
 * The names of new constraints come last, since a dropped one frees its name.
 */
function diffMappedTables(input: DiffInput, context: DiffContext): Map<TablePair, TableRecord> {
  const pairs = context.pairs.filter(isMigrated);
  const columns = new Map<TablePair, ColumnRecord[]>();
  for (const pair of pairs) {
    columns.set(pair, diffTable(pair, input, context));
  }
  const constraints = new Map<TablePair, ConstraintDiff>();
  for (const pair of pairs) {
    constraints.set(pair, diffConstraints(pair, context));
  }
  const names = new ConstraintNames(input.live, context);
  const records = new Map<TablePair, TableRecord>();
  for (const [pair, { kept, missing }] of constraints) {
    const added = names.claim(pair, missing);
    context.changes.push(...additions(pair, added));
    const { formerly } = formerNames(pair.wanted, pair.record?.formerly);
    records.set(pair, tableRecord(columns.get(pair)!, [...kept, ...added.map(({ name }) => name)], formerly));
  }
  return records;
}

function additions({ wanted, live }: TablePair, constraints: readonly WantedConstraint[]): Change[] {
  const table = wanted.name;
  return live
    ? constraints.map((constraint) => ({ kind: 'addConstraint', table, constraint }))
    : [{ kind: 'createTable', table, definition: { ...wanted, constraints } }];
}

/** Adds the changes to a table's name and columns, and gives the new records of the columns. */
function diffTable(pair: TablePair, { recorded }: DiffInput, context: DiffContext): ColumnRecord[] {
  const { wanted, live } = pair;
  const { catalog, changes, blockers, notices } = context;
  blockers.push(...missingGeneratedColumns(pair));
  if (!live) {
    const isNameFreed = context.pairs.some((other) => other.live?.name === wanted.name);
    if (recorded.has(wanted.name) && !isNameFreed) {
      notices.push(`table ${wanted.name} was removed by hand. It is created again, empty.`);
    }
    notices.push(...unfilledColumns(pair));
    return wanted.columns.map((column) => madeRecord(column));
  }
  if (catalog.foldName(live.name) !== catalog.foldName(wanted.name)) {
    changes.push({ kind: 'renameTable', table: live.name, to: wanted.name });
  }
  if (!hasWantedKey(pair, live, context)) {
    blockers.push(
      `cannot change the primary key of ${wanted.name} from (${live.primaryKey.join(', ')}) to (${wanted.primaryKey.join(', ')}). ` +
        'Declare the key that it has, add renamedFrom if only the name changed, or move the rows to a new entity.',
    );
  }
  return diffColumns(pair, live, context);
}

/** In a new table, a column whose default is unknown is made without one. */
function missingGeneratedColumns({ wanted, live, columns }: TablePair): string[] {
  const canMake = ({ meta }: WantedColumn): boolean =>
    meta.sql !== undefined || (meta.generated === 'byDefault' ? !live : meta.generated !== 'always');
  return wanted.columns
    .filter((column) => !columns.has(column) && !canMake(column))
    .map(
      ({ name }) =>
        `${wanted.name}.${name} is marked as generated by the database, but does not exist. Give its expression as { sql }, or create it by hand.`,
    );
}

function unfilledColumns({ wanted }: TablePair): string[] {
  return wanted.columns
    .filter(({ meta, nullable }) => meta.generated === 'byDefault' && meta.sql === undefined && !nullable)
    .map(
      ({ name }) =>
        `${wanted.name}.${name} is made without a default, so inserts must give it. Add { sql } to fill it.`,
    );
}

/** A unique index that others made can stand in for the primary key. */
function hasWantedKey(pair: TablePair, live: Table, { catalog }: DiffContext): boolean {
  const { wanted, record, columns } = pair;
  const handMade = live.constraints.filter(isUniqueKey).filter(({ name }) => !record?.constraints.includes(name));
  const isKey = (names: readonly string[]): boolean =>
    names.length === wanted.primaryKey.length &&
    names.every((name) => wanted.primaryKey.includes(newColumnName(pair, name, catalog)));
  return (
    [live.primaryKey, ...handMade.map((index) => index.columns)].some(isKey) &&
    wanted.columns.every((column) => !column.meta.primary || columns.has(column))
  );
}

/** Such an entity's view may need functions or tables that only its author can make, so a missing one stops no start. */
function checkReadOnly({ wanted, live, columns }: TablePair, { blockers, notices }: DiffContext): void {
  if (!live) {
    notices.push(
      `${wanted.name} does not exist, and mirrorm does not create it for a read-only entity. Create it by hand to read it.`,
    );
    return;
  }
  const what = live.virtual ? 'is a view or a virtual table' : 'is mapped as read-only';
  for (const column of wanted.columns) {
    if (columns.get(column)?.name.toLowerCase() !== column.name.toLowerCase()) {
      blockers.push(
        `${wanted.name} ${what}, and has no column ${column.name}. Change it by hand, or remove the property.`,
      );
    }
  }
}

function diffUnmappedTables(
  { live, recorded }: DiffInput,
  droppedTables: readonly Table[],
  context: DiffContext,
): void {
  const { catalog, wording, pairs, changes, notices, blockers } = context;
  const findRecord = recordFinder(recorded, catalog);
  const mapped = new Set(pairs.map((pair) => pair.live));
  for (const table of live.filter((each) => !mapped.has(each))) {
    const { name } = table;
    if (droppedTables.includes(table)) {
      changes.push({ kind: 'dropTable', table: name });
      if (table.dependents?.length) {
        blockers.push(`cannot drop ${name}: ${table.dependents.join(', ')} depends on it. Drop that first.`);
      }
    } else if (findRecord(table)) {
      notices.push(
        `table ${name} is no longer mapped, and keeps its data. If it was renamed, add { renamedFrom: '${name}' }. ` +
          `To remove it, ${wording.drop(name)}.`,
      );
    }
  }
}

function changedRecords(
  { recorded, catalog }: DiffInput,
  newRecords: ReadonlyMap<TablePair, TableRecord>,
  droppedTables: readonly Table[],
): Diff['records'] {
  const findRecord = recordFinder(recorded, catalog);
  const records: Diff['records'] = new Map();
  for (const [{ wanted, live, record }, next] of newRecords) {
    const oldName = live && findRecord(live)?.name;
    // A new table may have taken the old name already.
    if (oldName !== undefined && oldName !== wanted.name && !records.has(oldName)) {
      records.set(oldName, null);
    }
    if (oldName !== wanted.name || JSON.stringify(next) !== JSON.stringify(record)) {
      records.set(wanted.name, next);
    }
  }
  for (const { name } of droppedTables.flatMap((table) => findRecord(table) ?? [])) {
    records.set(name, null);
  }
  return records;
}

function rank(change: Change): number {
  if (change.kind === 'setDefault' && change.to === undefined) {
    return ORDER.indexOf('removeDefault');
  }
  return ORDER.indexOf(change.kind === 'addConstraint' && isForeignKeyChange(change) ? 'addForeignKey' : change.kind);
}
