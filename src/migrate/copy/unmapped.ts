// The entities make only what they map. The source's other tables and columns are added here, so that no value is lost.
import type { Change } from '../../engine/schema/change.js';
import { columnPart } from '../../engine/schema/standard-ddl.js';
import {
  type Column,
  type Constraint,
  type ForeignKey,
  findNamed,
  type Index,
  isUniqueKey,
  type Table,
} from '../../engine/schema/tables.js';
import { quoteText } from '../../engine/sql-text.js';
import { NUMBER_TYPES, type ValueType } from '../../mapping/value-check.js';
import {
  mappingOf,
  recordOf,
  referredColumn,
  targetColumn,
  targetColumnName,
  targetTable,
  valueTypeOf,
} from './counterparts.js';
import { applyChanges, type Side, sameTypeOn } from './side.js';

/** A number, a string or a truth value, perhaps with a cast. */
const CONSTANT = /^(-?\d+(?:\.\d+)?|'(?:[^']|'')*'|true|false)(?:::[\w ]+)?$/i;

export async function addUnmapped(source: Side, target: Side): Promise<void> {
  const changes: Change[] = [];
  for (const table of source.tables.filter(({ virtual }) => !virtual)) {
    const existing = targetTable(target, table, source);
    const columns = table.columns.filter((column) => isMissing(source, target, table, column));
    const definitions: Column[] = [];
    for (const column of columns) {
      definitions.push(await defineColumn(source, target, table, column));
    }
    changes.push(...(existing ? additions(existing, definitions) : [creation(source, target, table, definitions)]));
    await carryRecord(source, target, table, columns);
  }
  if (changes.length > 0) {
    await applyChanges(target, changes);
  }
  await addVirtualTables(source, target);
}

async function addVirtualTables(source: Side, target: Side): Promise<void> {
  const statements = await source.catalog.copying.virtualTablesWithRows(source.connection);
  for (const table of source.tables.filter((each) => each.virtual && !targetTable(target, each, source))) {
    await target.connection.script(statements.get(table.name)!);
  }
}

/** A computed column holds nothing of its own, and its formula cannot be carried over. */
function isMissing(source: Side, target: Side, table: Table, column: Column): boolean {
  const existing = targetTable(target, table, source);
  const isThere = existing && targetColumn(target, existing, source, table, column.name);
  const isDispensable = (column.implicit || column.computed) && !mappingOf(source, table, column);
  return !isThere && !isDispensable;
}

/** No entity fills these columns, so they must allow NULL. */
function additions({ name }: Table, columns: readonly Column[]): Change[] {
  return columns.map((column) => ({
    kind: 'addColumn',
    table: name,
    column: { ...column, nullable: column.nullable || column.default === undefined, increment: false },
  }));
}

function creation(source: Side, target: Side, table: Table, columns: Column[]): Change {
  const has = (names: readonly string[]): boolean =>
    names.every((name) => findNamed(columns, name, source.catalog.foldName));
  const constraints = table.constraints.flatMap((constraint): Constraint | Constraint[] => {
    if (constraint.kind === 'check' || !has(constraint.columns)) {
      return [];
    }
    return (constraint.kind === 'index' ? plainIndex(constraint) : plainKey(source, target, table, constraint)) ?? [];
  });
  const primaryKey = has(table.primaryKey) ? table.primaryKey : [];
  const definition = { name: table.name, schema: table.schema, columns, primaryKey, constraints };
  return { kind: 'createTable', table: table.name, definition };
}

function plainIndex(index: Index): Index | undefined {
  if (index.columns.length === 0 || index.where) {
    return undefined;
  }
  const parts = index.parts.map(({ column, descending }) => columnPart(column!, descending));
  // The names that SQLite gives the indexes of UNIQUE clauses are reserved.
  return { ...index, name: index.name.replace(/^sqlite_/, ''), parts };
}

/** A foreign key in the target's names, if the columns that it refers to will be unique there. */
function plainKey(source: Side, target: Side, table: Table, key: ForeignKey): ForeignKey | undefined {
  const parent = findNamed(source.tables, key.table, source.catalog.foldName);
  if (!parent || key.inactive) {
    return undefined;
  }
  const future = targetTable(target, parent, source) ?? parent;
  const references = key.references.map((name) => targetColumnName(source, parent, name));
  const uniqueKeys = [future.primaryKey, ...future.constraints.filter(isUniqueKey).map(({ columns }) => columns)];
  const isUnique = uniqueKeys.some((columns) => `${columns.toSorted()}` === `${references.toSorted()}`);
  const columns = key.columns.map((name) => targetColumnName(source, table, name));
  return isUnique ? { ...key, table: future.name, columns, references } : undefined;
}

async function defineColumn(source: Side, target: Side, table: Table, column: Column): Promise<Column> {
  const type = await declaredType(source, target, table, column);
  const valueType = target.catalog.typeOf(type);
  const isWholeKey = `${table.primaryKey}` === column.name && valueType?.type === 'integer';
  return {
    name: column.name,
    type,
    nullable: column.nullable,
    increment: column.increment === true && isWholeKey,
    default: constantDefault(column, valueType, target),
  };
}

async function declaredType(source: Side, target: Side, table: Table, column: Column): Promise<string> {
  const referred = referredColumn(source, table, column);
  const parent = referred && targetTable(target, referred.table, source);
  const existing = parent && targetColumn(target, parent, source, referred.table, referred.column.name);
  return (
    existing?.type ??
    (await sameTypeOn(target, source, table, column)) ??
    target.catalog.typeName(await valueTypeOf(source, table, column))
  );
}

/** A default that means the same on every engine. */
function constantDefault(column: Column, type: ValueType | undefined, { catalog }: Side): string | undefined {
  const constant = CONSTANT.exec(column.default ?? '')?.[1];
  if (constant === undefined || !type) {
    return undefined;
  }
  if (type.type === 'boolean') {
    return catalog.literal(type, /^'?(1|t|true)'?$/i.test(constant));
  }
  if (NUMBER_TYPES.includes(type.type)) {
    const digits = /^'?(-?\d+(\.\d+)?)'?$/.exec(constant)?.[1];
    // In quotes, a decimal keeps its zeros and all of its digits.
    return digits && type.type === 'decimal' ? quoteText(digits) : digits;
  }
  return type.type === 'text' && constant.startsWith("'") ? constant : undefined;
}

/** The target must know which columns were mapped once, to give the same notices and to take them back later. */
async function carryRecord(source: Side, target: Side, table: Table, added: readonly Column[]): Promise<void> {
  const { bookkeeping } = target.found;
  const kept = recordOf(source, table)?.columns.filter(({ name }) => findNamed(added, name, source.catalog.foldName));
  if (!kept?.length) {
    return;
  }
  const name = (targetTable(target, table, source) ?? table).name;
  const before = (await bookkeeping.recordOf(name)) ?? { columns: [], constraints: [] };
  const others = before.columns.filter((column) => !findNamed(kept, column.name, target.catalog.foldName));
  await bookkeeping.record(name, { ...before, columns: [...others, ...kept] });
}
