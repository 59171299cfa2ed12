import type { Change } from '../../engine/schema/change.js';

/** The changes that undo some others, or `undefined` if one of those drops data. */
export function invertChanges(changes: readonly Change[]): Change[] | undefined {
  const dropsData = changes.some(({ kind }) => kind === 'dropColumn' || kind === 'dropTable');
  return dropsData ? undefined : changes.flatMap((change) => inverse(change) ?? []).reverse();
}

function inverse(change: Change): Change | undefined {
  const { table } = change;
  switch (change.kind) {
    case 'createTable':
      return { kind: 'dropTable', table };
    case 'renameTable':
      return { ...change, table: change.to, to: table };
    case 'addColumn':
      return { kind: 'dropColumn', table, column: change.column.name };
    case 'renameColumn':
      return { ...change, column: change.to, to: change.column };
    case 'convertColumn':
      return { ...change, from: change.to, to: change.from, fromType: change.toType, toType: change.fromType };
    case 'redeclareColumn':
      return { ...change, from: change.to, to: change.from };
    case 'setNullable':
      return { ...change, nullable: !change.nullable };
    case 'setDefault':
      return { ...change, from: change.to, to: change.from };
    case 'addConstraint':
      return { ...change, kind: 'dropConstraint' };
    case 'dropConstraint':
      return { ...change, kind: 'addConstraint' };
    // A filled column is a new one and goes as a whole, and no enum type can lose a value.
    case 'fill':
    case 'addLabel':
    // These are never among the changes that are inverted.
    case 'dropColumn':
    case 'dropTable':
    case 'createEnum':
    case 'dropEnum':
    case 'dropView':
    case 'createView':
      return undefined;
  }
}
