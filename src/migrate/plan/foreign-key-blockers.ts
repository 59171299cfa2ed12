import type { Change, ChangeOf } from '../../engine/schema/change.js';
import { type ForeignKey, findNamed, foreignKeysOf, isUniqueKey, type Table } from '../../engine/schema/tables.js';
import { describeChange } from './describe-change.js';
import { dropsConstraint } from './diff-constraints.js';
import { type DiffContext, newColumnName } from './table-pair.js';

/** SQLite would let a change break the foreign keys that stay, and PostgreSQL would refuse it only halfway through. */
export function foreignKeyBlockers(live: readonly Table[], context: DiffContext): Set<string> {
  const { catalog, changes } = context;
  const blockers = new Set<string>();
  for (const child of live.filter((table) => changes.length > 0 && !isDropped(table, changes))) {
    for (const key of foreignKeysOf(child).filter((each) => !dropsConstraint(changes, each))) {
      const parent = findNamed(live, key.table, catalog.foldName);
      const action = parent && breakingAction(child, key, parent, context);
      if (action) {
        blockers.add(`cannot ${action}: a foreign key of ${child.name} depends on it. Drop that first.`);
      }
    }
  }
  return blockers;
}

function isDropped({ name }: Table, changes: readonly Change[]): boolean {
  return changes.some(({ kind, table }) => kind === 'dropTable' && table === name);
}

function breakingAction(child: Table, key: ForeignKey, parent: Table, context: DiffContext): string | undefined {
  if (isDropped(parent, context.changes)) {
    return `drop ${parent.name}`;
  }
  const change = changeTo(parent, key.references, context) ?? changeTo(child, key.columns, context);
  if (change) {
    return describeChange(change);
  }
  const index = lostUniqueIndex(parent, key, context);
  return index && `drop the unique index ${index}`;
}

function changeTo(
  table: Table,
  columns: readonly string[],
  { catalog, changes, pairs }: DiffContext,
): Change | undefined {
  const pair = pairs.find(({ live }) => live === table);
  const names = pair ? columns.map((name) => catalog.foldName(newColumnName(pair, name, catalog))) : [];
  return changes
    .filter(removesOrRetypes)
    .find((change) => change.table === pair?.wanted.name && names.includes(catalog.foldName(change.column)));
}

function removesOrRetypes(change: Change): change is ChangeOf<'dropColumn' | 'convertColumn'> {
  if (change.kind === 'convertColumn') {
    return change.from.type !== change.to.type && change.fromType !== change.toType;
  }
  return change.kind === 'dropColumn';
}

/** The name of the unique index that a key points at, if that is dropped and nothing else takes over. */
function lostUniqueIndex(
  parent: Table,
  { references }: ForeignKey,
  { catalog, changes }: DiffContext,
): string | undefined {
  const asSet = (names: readonly string[]): string => JSON.stringify(names.map(catalog.foldName).sort());
  const indexes = parent.constraints.filter(isUniqueKey).filter(({ columns }) => asSet(columns) === asSet(references));
  const isCovered =
    asSet(parent.primaryKey) === asSet(references) || indexes.some((index) => !dropsConstraint(changes, index));
  return isCovered ? undefined : indexes[0]?.name;
}
