import type { Connection } from '../../engine/connection.js';
import type { Catalog, Column, ForeignKey, Index, Table } from '../../engine/schema/catalog.js';
import { nameProblem } from '../../entity/naming.js';
import { parseValueType } from '../../mapping/conversion.js';
import type { ValueType } from '../../mapping/value-check.js';
import { Bookkeeping, isBookkeeping, type TableRecord } from '../../migrate/bookkeeping/bookkeeping.js';

export interface FoundColumn extends Column {
  valueType: ValueType;
}

export interface FoundIndex extends Pick<Index, 'unique' | 'where'> {
  columns: FoundColumn[];
}

export interface FoundKey {
  columns: FoundColumn[];
  parent: FoundTable;
  references: FoundColumn[];
  onDelete: string;
  indexed: boolean;
}

/** What of a table can be mapped. */
export interface FoundTable {
  name: string;
  columns: FoundColumn[];
  key: FoundColumn[];
  indexes: FoundIndex[];
  /** Only those that mirrorm made, which it would drop if the entity did not declare them. */
  checks: string[];
  foreignKeys: FoundKey[];
}

export interface Findings {
  tables: FoundTable[];
  /** What could not be mapped, and why. */
  notes: string[];
}

export async function introspect(
  catalog: Catalog,
  connection: Connection,
  onProgress: (message: string) => void,
): Promise<Findings> {
  const all = await catalog.inspect(connection, []);
  const records = await new Bookkeeping(catalog, connection, all).records();
  const notes: string[] = [];
  const found = new Map<Table, FoundTable>();
  const pick = (table: FoundTable, names: readonly string[]): FoundColumn[] | undefined => {
    const columns = names.flatMap(
      (name) => table.columns.find((column) => catalog.foldName(column.name) === catalog.foldName(name)) ?? [],
    );
    return columns.length > 0 && columns.length === names.length ? columns : undefined;
  };

  for (const table of all.filter((each) => !isBookkeeping(each))) {
    const { name } = table;
    const problem = table.virtual
      ? 'it is a view or a virtual table, whose key is not known'
      : unusableName(name, [...found.values()]);
    if (problem) {
      notes.push(`${name}: ${problem}`);
      continue;
    }
    onProgress(`reading ${name}`);
    const record = records.get(name);
    const columns = await detectColumns(catalog, connection, table, record, notes);
    const checks = table.constraints.flatMap((each) =>
      each.kind === 'check' && record?.constraints.includes(each.name) ? each.sql : [],
    );
    const result: FoundTable = { name, columns, key: [], indexes: [], checks, foreignKeys: [] };
    for (const index of table.constraints.filter((each) => each.kind === 'index')) {
      const indexed = pick(result, index.columns);
      if (indexed) {
        result.indexes.push({ ...index, columns: indexed });
      } else {
        notes.push(`index ${index.name}: it is not a plain index over mapped columns. It stays in the database`);
      }
    }
    const identifies = ({ unique, where, columns }: FoundIndex): boolean =>
      unique && !where && columns.every((column) => !column.nullable);
    result.key = pick(result, table.primaryKey) ?? result.indexes.find(identifies)?.columns ?? [];
    if (result.key.length > 0 && result.key.every(({ valueType }) => valueType.type !== 'json')) {
      found.set(table, result);
    } else {
      notes.push(`${name}: it has no primary key, and no unique index over required columns. Add one`);
    }
    for (const trigger of table.triggers ?? []) {
      notes.push(`trigger ${trigger}: it stays in the database`);
    }
  }

  for (const [{ constraints, primaryKey }, table] of found) {
    const leading = [
      primaryKey,
      ...constraints.flatMap((each) => (each.kind === 'index' && !each.where ? [each.columns] : [])),
    ];
    for (const key of constraints.filter((each): each is ForeignKey => each.kind === 'foreignKey')) {
      const parent = [...found.values()].find(({ name }) => catalog.foldName(name) === catalog.foldName(key.table));
      const [columns, references] = [pick(table, key.columns), parent && pick(parent, key.references)];
      if (parent && columns && references && isRelation(columns, parent, references)) {
        const indexed = leading.some((names) => columns.every(({ name }, position) => names[position] === name));
        table.foreignKeys.push({ columns, parent, references, onDelete: key.onDelete, indexed });
      } else {
        notes.push(
          `the foreign key on ${table.name}.${key.columns.join(', ')}: it does not point at a mapped key of the same type`,
        );
      }
    }
  }
  return { tables: [...found.values()], notes };
}

async function detectColumns(
  catalog: Catalog,
  connection: Connection,
  table: Table,
  record: TableRecord | undefined,
  notes: string[],
): Promise<FoundColumn[]> {
  const columns: FoundColumn[] = [];
  for (const column of table.columns) {
    const recorded = record?.columns.find(({ name }) => name === column.name)?.type;
    const valueType =
      unusableName(column.name, columns) ??
      (recorded ? parseValueType(recorded) : await catalog.detectType(connection, table, column));
    if (typeof valueType === 'string') {
      notes.push(`${table.name}.${column.name}: ${valueType}`);
    } else {
      columns.push({ ...column, valueType });
    }
  }
  return columns;
}

function unusableName(name: string, earlier: readonly { name: string }[]): string | undefined {
  const twin = earlier.find((other) => other.name.toLowerCase() === name.toLowerCase());
  return twin ? `its name differs from ${twin.name} only in letter case` : nameProblem(name);
}

export function sameColumns(a: readonly FoundColumn[], b: readonly FoundColumn[]): boolean {
  return a.length === b.length && a.every((column) => b.includes(column));
}

export function isUniqueIn(table: FoundTable, columns: readonly FoundColumn[]): boolean {
  return [
    table.key,
    ...table.indexes.filter(({ unique, where }) => unique && !where).map((index) => index.columns),
  ].some((key) => sameColumns(key, columns));
}

function isRelation(columns: readonly FoundColumn[], parent: FoundTable, references: readonly FoundColumn[]): boolean {
  return (
    isUniqueIn(parent, references) &&
    columns.every(({ valueType }, position) => valueType.type === references[position]!.valueType.type)
  );
}
