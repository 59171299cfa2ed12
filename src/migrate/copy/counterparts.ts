import { type Column, type ForeignKey, findNamed, foreignKeysOf, type Table } from '../../engine/schema/tables.js';
import { MigrationError } from '../../errors.js';
import { parseValueType } from '../../mapping/conversion.js';
import type { ValueType } from '../../mapping/value-check.js';
import type { TableRecord } from '../bookkeeping/records.js';
import { columnRecord } from '../plan/table-pair.js';
import type { WantedColumn } from '../plan/wanted-tables.js';
import type { Side } from './side.js';

/** The table of the target that takes the rows of one in the source. */
export function targetTable(target: Side, { name }: Pick<Table, 'name'>, source: Side): Table | undefined {
  // An engine that ignores letter case may spell a name otherwise than the entity does.
  const pair = source.found.pairs.find(({ live }) => live && sameName(source, live.name, name));
  return findNamed(target.tables, pair?.wanted.name ?? name, target.catalog.foldName);
}

/** The name that a column of the source has in the target. */
export function targetColumnName(source: Side, table: Table, name: string): string {
  const column = findNamed(table.columns, name, source.catalog.foldName);
  return (column && mappingOf(source, table, column)?.name) ?? column?.name ?? name;
}

export function targetColumn(target: Side, to: Table, source: Side, from: Table, name: string): Column | undefined {
  return findNamed(to.columns, targetColumnName(source, from, name), target.catalog.foldName);
}

/** What an entity says of a live column, if one maps it. */
export function mappingOf({ found }: Side, table: Table, column: Column): WantedColumn | undefined {
  const columns = found.pairs.find(({ live }) => live === table)?.columns ?? [];
  return [...columns].find(([, live]) => live === column)?.[0];
}

export function recordOf(side: Side, table: Table): TableRecord | undefined {
  return [...side.found.recorded].find(([name]) => sameName(side, name, table.name))?.[1];
}

/** The column that a foreign key makes this one refer to. */
export function referredColumn(
  side: Side,
  table: Table,
  { name }: Column,
): { table: Table; column: Column } | undefined {
  const { foldName } = side.catalog;
  const placeIn = ({ columns }: ForeignKey): number => columns.map(foldName).indexOf(foldName(name));
  const key = foreignKeysOf(table).find((each) => placeIn(each) >= 0);
  const parent = key && findNamed(side.tables, key.table, foldName);
  const column = parent && findNamed(parent.columns, key.references[placeIn(key)] ?? '', foldName);
  return column && { table: parent, column };
}

/** What a column holds. Without an entity, that is a type which every engine has. */
export async function valueTypeOf(side: Side, table: Table, column: Column): Promise<ValueType> {
  const mapped = mappingOf(side, table, column)?.meta;
  if (mapped) {
    return mapped;
  }
  // A column must have the type of the one that it refers to, whatever its own values look like.
  const model = referredColumn(side, table, column) ?? { table, column };
  const type = statedType(side, model.table, model.column) ?? (await detectedType(side, model.table, model.column));
  return { ...type, native: undefined, items: type.items && { ...type.items, native: undefined } };
}

/** As an entity says, or said last. */
function statedType(side: Side, table: Table, column: Column): ValueType | undefined {
  const record = columnRecord(recordOf(side, table), column.name, side.catalog);
  const recorded = record?.type ?? record?.adopted;
  return mappingOf(side, table, column)?.meta ?? (recorded === undefined ? undefined : parseValueType(recorded));
}

async function detectedType({ catalog, connection }: Side, table: Table, column: Column): Promise<ValueType> {
  const detected = await catalog.detectType(connection, table, column);
  if (typeof detected === 'string') {
    throw new MigrationError(`${table.name}.${column.name} has no type: ${detected}. Correct its values, or drop it.`);
  }
  // Text that only looks like something else must stay as it is spelled. SQLite does not enforce a declared length.
  const isText = catalog.typeOf(column.type)?.type === 'text' && detected.type !== 'blob';
  return isText ? { type: 'text' } : detected;
}

function sameName({ catalog: { foldName } }: Side, a: string, b: string): boolean {
  return foldName(a) === foldName(b);
}
