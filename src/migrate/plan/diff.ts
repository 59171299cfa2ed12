import type { Catalog, Change, Table } from '../../engine/schema/catalog.js';
import type { ColumnRecord, TableRecord } from '../bookkeeping/bookkeeping.js';
import { tableRecord } from '../bookkeeping/record-change.js';
import { diffColumns, madeRecord, recordOf } from './diff-columns.js';
import { diffConstraints, dropsConstraint, withFreeName } from './diff-constraints.js';
import { foreignKeyBlockers } from './foreign-key-blockers.js';
import { formerNames, matchNames } from './match-names.js';
import { type DiffContext, newColumnName, type TablePair } from './table-pair.js';
import type { WantedTable } from './wanted-tables.js';

/** The order in which changes can be made. Constraints are dropped under the old names; all else uses the new ones. */
const ORDER = [
  'dropConstraint',
  'renameTable',
  'renameColumn',
  'createTable',
  'addColumn',
  'removeDefault',
  'convertColumn',
  'redeclareColumn',
  'setDefault',
  'foreignKey',
  'fill',
  'setNullable',
  'addConstraint',
  'dropTable',
  'dropColumn',
];

export interface Diff extends Omit<DiffContext, 'catalog'> {
  /** The records that change; `null` for one that goes. */
  records: Map<string, TableRecord | null>;
}

export interface DiffInput {
  catalog: Catalog;
  wanted: readonly WantedTable[];
  live: readonly Table[];
  records: ReadonlyMap<string, TableRecord>;
  drop: readonly string[];
}

/** Compares what the entities ask for with what is there, knowing what mirrorm made. It touches no database. */
export function diff(input: DiffInput): Diff {
  const { catalog, live, drop } = input;
  const fold = catalog.foldName;
  const recordNames = new Map([...input.records.keys()].map((name) => [fold(name), name]));
  const recordFor = (table: Table): TableRecord | undefined => input.records.get(recordNames.get(fold(table.name))!);
  const context: DiffContext & { pairs: TablePair[] } = { catalog, pairs: [], changes: [], notices: [], blockers: [] };
  const { changes, blockers, pairs } = context;
  const unused = new Set(drop);
  const isDropped = (label: string): boolean =>
    drop.filter((name) => fold(name) === fold(label)).some((name) => unused.delete(name) || true);
  const droppedTables = live.filter((table) => !table.virtual && isDropped(table.name));

  const tables = matchNames(input.wanted, {
    label: 'table ',
    live,
    fold,
    formerly: (table) => recordFor(table)?.formerly ?? [],
    isDropped: (table) => droppedTables.includes(table),
    blockers,
  });
  for (const wanted of input.wanted) {
    const table = tables.get(wanted);
    const dropped = new Set(table?.columns.filter((column) => isDropped(`${wanted.name}.${column.name}`)));
    const pair: TablePair = { wanted, live: table, record: table && recordFor(table), columns: new Map(), dropped };
    pair.columns = matchNames(wanted.columns, {
      label: `column ${wanted.name}.`,
      live: table?.columns ?? [],
      fold,
      formerly: (column) => recordOf(pair, column, context)?.formerly ?? [],
      isDropped: (column) => dropped.has(column),
      blockers,
    });
    pairs.push(pair);
    const mapped = [...pair.columns.values()]
      .filter((column) => dropped.has(column))
      .map(({ name }) => `${wanted.name}.${name}`);
    for (const name of table && droppedTables.includes(table) ? [wanted.name] : mapped) {
      blockers.push(`cannot drop ${name}: an entity still maps it. Remove it from the entities first.`);
    }
  }
  for (const name of unused) {
    blockers.push(
      `cannot drop ${name}: there is no such table, or column of a mapped table. Use its name in the database.`,
    );
  }

  const records: Diff['records'] = new Map();
  const managed = pairs.filter((pair) => !pair.live?.virtual);
  for (const pair of pairs) {
    if (pair.live?.virtual) {
      checkView(pair, context);
    }
  }
  const columnRecords = managed.map((pair) => diffTable(pair, input, context));
  const constraintDiffs = managed.map((pair) => diffConstraints(pair, context));
  const namesIn = (table: Table | undefined, index: boolean): string[] =>
    (table?.constraints ?? [])
      .filter((each) => (each.kind === 'index') === index && !dropsConstraint(changes, each))
      .map(({ name }) => fold(name));
  const takenByIndexes = new Set([
    ...live.flatMap((table) => [fold(table.name), ...namesIn(table, true)]),
    ...input.wanted.map(({ name }) => fold(name)),
  ]);

  for (const [position, { wanted, live: table, record }] of managed.entries()) {
    const { kept, missing } = constraintDiffs[position]!;
    const takenInTable = new Set(namesIn(table, false));
    const added = missing.map((goal) =>
      withFreeName(goal, goal.kind === 'index' ? takenByIndexes : takenInTable, context),
    );
    if (!table) {
      changes.push({ kind: 'createTable', table: wanted.name, definition: { ...wanted, constraints: added } });
    } else {
      for (const constraint of added) {
        changes.push({ kind: 'addConstraint', table: wanted.name, constraint });
      }
    }
    const constraints = [...kept, ...added.map(({ name }) => name)];
    const next = tableRecord(columnRecords[position]!, constraints, formerNames(wanted, record?.formerly).formerly);
    const oldName = table && recordNames.get(fold(table.name));
    if (oldName !== undefined && oldName !== wanted.name && !records.has(oldName)) {
      records.set(oldName, null);
    }
    if (oldName !== wanted.name || JSON.stringify(next) !== JSON.stringify(record)) {
      records.set(wanted.name, next);
    }
  }

  const mapped = new Set(tables.values());
  for (const table of live.filter((each) => !mapped.has(each))) {
    const { name } = table;
    if (droppedTables.includes(table)) {
      const { dependents } = table;
      if (dependents?.length) {
        blockers.push(`cannot drop ${name}: ${dependents.join(', ')} depends on it. Drop that first.`);
      }
      changes.push({ kind: 'dropTable', table: name });
      if (recordFor(table)) {
        records.set(recordNames.get(fold(name))!, null);
      }
    } else if (recordFor(table)) {
      context.notices.push(
        `table ${name} is no longer mapped, and keeps its data. If it was renamed, add { renamedFrom: '${name}' }. ` +
          `To remove it, migrate with { drop: ['${name}'] }.`,
      );
    }
  }
  blockers.push(...new Set(foreignKeyBlockers(live, context)));
  changes.sort((a, b) => rank(a) - rank(b));
  return { ...context, records };
}

function diffTable(pair: TablePair, { records }: DiffInput, context: DiffContext): ColumnRecord[] {
  const { wanted, live } = pair;
  const { catalog, changes, blockers } = context;
  for (const { name, meta } of wanted.columns.filter((column) => !pair.columns.has(column))) {
    if (meta.generated !== 'always' && meta.generated !== 'byDefault') {
      continue;
    }
    blockers.push(
      `${wanted.name}.${name} is marked as generated by the database, but does not exist. Create it by hand, or give it a default instead.`,
    );
  }
  if (!live) {
    const isRenamed = context.pairs.some((other) => other.live?.name === wanted.name);
    if (records.has(wanted.name) && !isRenamed) {
      context.notices.push(`table ${wanted.name} was removed by hand. It is created again, empty.`);
    }
    return wanted.columns.map((column) => madeRecord(column));
  }
  if (catalog.foldName(live.name) !== catalog.foldName(wanted.name)) {
    changes.push({ kind: 'renameTable', table: live.name, to: wanted.name });
  }
  const uniques = live.constraints.flatMap((each) =>
    each.kind === 'index' && each.unique && !each.where && !pair.record?.constraints.includes(each.name)
      ? [each.columns]
      : [],
  );
  const isKey = (columns: readonly string[]): boolean =>
    columns.length === wanted.primaryKey.length &&
    columns.every((name) => wanted.primaryKey.includes(newColumnName(pair, name, catalog)));
  if (
    ![live.primaryKey, ...uniques].some(isKey) ||
    wanted.columns.some((column) => column.meta.primary && !pair.columns.has(column))
  ) {
    blockers.push(
      `cannot change the primary key of ${wanted.name} from (${live.primaryKey.join(', ')}) to (${wanted.primaryKey.join(', ')}). ` +
        'Declare the key that it has, add renamedFrom if only the name changed, or move the rows to a new entity.',
    );
  }
  return diffColumns(pair, live, context);
}

function checkView({ wanted, columns }: TablePair, { blockers }: DiffContext): void {
  for (const column of wanted.columns.filter(
    (each) => columns.get(each)?.name.toLowerCase() !== each.name.toLowerCase(),
  )) {
    blockers.push(
      `${wanted.name} is a view or a virtual table, and has no column ${column.name}. Change it by hand, or remove the property.`,
    );
  }
}

function rank(change: Change): number {
  if (change.kind === 'setDefault' && change.to === undefined) {
    return ORDER.indexOf('removeDefault');
  }
  return ORDER.indexOf(
    change.kind === 'addConstraint' && change.constraint.kind === 'foreignKey' ? 'foreignKey' : change.kind,
  );
}
