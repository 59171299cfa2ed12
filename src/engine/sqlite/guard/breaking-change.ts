import type { ColumnMeta, EntityMeta } from '../../../entity/metadata.js';
import { affinityOf, stillServes, typeName, typeOf } from '../column-types.js';
import type { Declarations } from './declarations.js';

/** What happened to an entity's table between two moments that could make its calls give wrong answers, if anything. */
export function breakingChange(entity: EntityMeta, before: Declarations, after: Declarations): string | undefined {
  const { table } = entity;
  if (after.renamesOfTable(table) > before.renamesOfTable(table)) {
    return `its table ${table} was renamed`;
  }
  for (const column of entity.columns) {
    const change = columnChange(table, column, before, after);
    if (change) {
      return `the column ${table}.${column.name} ${change}`;
    }
  }
  return undefined;
}

function columnChange(
  table: string,
  column: ColumnMeta,
  before: Declarations,
  after: Declarations,
): string | undefined {
  const { name } = column;
  const [was, is] = [before.column(table, name), after.column(table, name)];
  if (!was) {
    return undefined;
  }
  if (!is) {
    return 'was renamed or dropped';
  }
  // ALTER TABLE adds columns at the end, so a name that moved to the right in the same table belongs to another column.
  const movedRight = is.position > was.position && after.rootPage(table) === before.rootPage(table);
  if (movedRight || after.renamesOfColumn(table, name) > before.renamesOfColumn(table, name)) {
    return 'was renamed, and another column took its name';
  }
  if (!declarationServes(column, was.type, is.type)) {
    return `changed from ${was.type || 'no type'} to ${is.type || 'no type'}`;
  }
  const recorded = after.recordedType(table, name);
  if (recorded && recorded !== before.recordedType(table, name) && !stillServes(recorded, column)) {
    return `changed from ${typeName(column)} to ${recorded}`;
  }
  return undefined;
}

function declarationServes(column: ColumnMeta, was: string, is: string): boolean {
  if (is === was) {
    return true;
  }
  // Values are prepared for the affinity that the column had. Only whole numbers are the same in another.
  if (affinityOf(is) !== affinityOf(was)) {
    return column.type === 'integer' && stillServes(is, column);
  }
  return stillServes(is, column) || (typeOf(was)?.type === 'text' && typeOf(is)?.type === 'text');
}
