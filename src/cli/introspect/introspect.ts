import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import { type Column, type ForeignKey, findNamed, type IndexPart, type Table } from '../../engine/schema/tables.js';
import { nameProblem } from '../../entity/naming.js';
import { parseValueType } from '../../mapping/conversion.js';
import type { ValueType } from '../../mapping/value-check.js';
import { Bookkeeping, isBookkeeping } from '../../migrate/bookkeeping/bookkeeping.js';
import type { TableRecord } from '../../migrate/bookkeeping/records.js';
import {
  type Findings,
  type FoundColumn,
  type FoundIndex,
  type FoundIndexPart,
  type FoundKey,
  type FoundTable,
  isUniqueIn,
} from './findings.js';

/** Reads what of a database can be mapped to entities, and notes the rest. */
export async function introspect(
  catalog: Catalog,
  connection: Connection,
  onProgress: (message: string) => void,
): Promise<Findings> {
  const tables = await catalog.inspect(connection, []);
  const records = await new Bookkeeping(catalog, connection, tables).records();
  const reader = new TableReader(catalog, connection, onProgress);
  for (const table of tables.filter((each) => !isBookkeeping(each))) {
    await reader.addTable(table, records.get(table.name));
  }
  // A foreign key may point at a table that comes later, so the keys wait until all tables are read.
  reader.addForeignKeys();
  return reader.findings();
}

class TableReader {
  readonly #catalog: Catalog;
  readonly #connection: Connection;
  readonly #onProgress: (message: string) => void;
  readonly #mapped = new Map<Table, FoundTable>();
  readonly #notes: string[] = [];

  constructor(catalog: Catalog, connection: Connection, onProgress: (message: string) => void) {
    this.#catalog = catalog;
    this.#connection = connection;
    this.#onProgress = onProgress;
  }

  findings(): Findings {
    return { tables: [...this.#mapped.values()], notes: this.#notes };
  }

  /** @param record What mirrorm recorded about the table, if it made or adopted it. */
  async addTable(table: Table, record: TableRecord | undefined): Promise<void> {
    const { name } = table;
    const problem = table.virtual
      ? 'it is a view or a virtual table, whose key is not known'
      : unusableName(name, [...this.#mapped.values()]);
    if (problem) {
      this.#notes.push(`${name}: ${problem}`);
      return;
    }
    this.#onProgress(`reading ${name}`);
    const columns = await this.#readColumns(table, record);
    const indexes = this.#readIndexes(table, columns, record);
    const key = this.#columnsNamed(columns, table.primaryKey) ?? indexes.find(identifiesRows)?.columns;
    if (key?.every(({ valueType }) => valueType.type !== 'json')) {
      this.#mapped.set(table, { name, columns, key, indexes, checks: ownChecks(table, record), foreignKeys: [] });
    } else {
      this.#notes.push(`${name}: it has no primary key, and no unique index over required columns. Add one`);
    }
    for (const trigger of table.triggers ?? []) {
      this.#notes.push(`trigger ${trigger}: it stays in the database`);
    }
  }

  addForeignKeys(): void {
    for (const [table, found] of this.#mapped) {
      for (const constraint of table.constraints.filter((each) => each.kind === 'foreignKey')) {
        const key = this.#readForeignKey(table, found, constraint);
        if (key) {
          found.foreignKeys.push(key);
        } else {
          const place = `${table.name}.${constraint.columns.join(', ')}`;
          this.#notes.push(`the foreign key on ${place}: it does not point at a mapped key of the same type`);
        }
      }
    }
  }

  async #readColumns(table: Table, record: TableRecord | undefined): Promise<FoundColumn[]> {
    const columns: FoundColumn[] = [];
    for (const column of table.columns) {
      const badName = unusableName(column.name, columns);
      const typeOrProblem = badName ?? (await this.#readType(table, column, record));
      if (typeof typeOrProblem === 'string') {
        this.#notes.push(`${table.name}.${column.name}: ${typeOrProblem}`);
      } else {
        columns.push({ ...column, valueType: typeOrProblem });
      }
    }
    return columns;
  }

  /** The column's type, or the reason why none fits. */
  async #readType(table: Table, column: Column, record: TableRecord | undefined): Promise<ValueType | string> {
    const recorded = record?.columns.find(({ name }) => name === column.name)?.type;
    return recorded ? parseValueType(recorded) : this.#catalog.detectType(this.#connection, table, column);
  }

  #readIndexes(table: Table, mapped: readonly FoundColumn[], record: TableRecord | undefined): FoundIndex[] {
    const indexes: FoundIndex[] = [];
    for (const index of table.constraints.filter((each) => each.kind === 'index')) {
      const columns = this.#columnsNamed(mapped, index.columns);
      const parts = index.parts.flatMap((part) => this.#readIndexPart(part, mapped) ?? []);
      // An index that mirrorm made is declared whatever its kind, since mirrorm would otherwise drop it.
      const isOwn = record?.constraints.includes(index.name) && parts.length === index.parts.length;
      if (columns || isOwn) {
        indexes.push({ ...index, parts, columns: columns ?? [] });
      } else {
        this.#notes.push(`index ${index.name}: it is not a plain index over mapped columns. It stays in the database`);
      }
    }
    return indexes;
  }

  #readIndexPart(part: IndexPart, mapped: readonly FoundColumn[]): FoundIndexPart | undefined {
    const { descending } = part;
    if (part.column === undefined) {
      return { expression: part.sql, descending };
    }
    const column = this.#named(mapped, part.column);
    return column && { column, descending };
  }

  #readForeignKey(table: Table, child: FoundTable, key: ForeignKey): FoundKey | undefined {
    const parent = this.#named([...this.#mapped.values()], key.table);
    if (!parent) {
      return undefined;
    }
    const columns = this.#columnsNamed(child.columns, key.columns);
    const references = this.#columnsNamed(parent.columns, key.references);
    if (!columns || !references || !isUniqueIn(parent, references) || !haveSameTypes(columns, references)) {
      return undefined;
    }
    return { ...key, columns, parent, references, indexed: hasIndexStartingWith(table, columns) };
  }

  /** The columns of these names, if there are names and each of them is mapped. */
  #columnsNamed(mapped: readonly FoundColumn[], names: readonly string[]): FoundColumn[] | undefined {
    const columns = names.flatMap((name) => this.#named(mapped, name) ?? []);
    return columns.length > 0 && columns.length === names.length ? columns : undefined;
  }

  #named<T extends { name: string }>(list: readonly T[], name: string): T | undefined {
    return findNamed(list, name, this.#catalog.foldName);
  }
}

function unusableName(name: string, earlier: readonly { name: string }[]): string | undefined {
  const twin = earlier.find((other) => other.name.toLowerCase() === name.toLowerCase());
  return twin ? `its name differs from ${twin.name} only in letter case` : nameProblem(name);
}

function identifiesRows({ unique, where, columns }: FoundIndex): boolean {
  return unique && !where && columns.length > 0 && columns.every((column) => !column.nullable);
}

function ownChecks({ constraints }: Table, record: TableRecord | undefined): string[] {
  const checks = constraints.filter((each) => each.kind === 'check');
  return checks.filter(({ name }) => record?.constraints.includes(name)).map(({ sql }) => sql);
}

function haveSameTypes(columns: readonly FoundColumn[], references: readonly FoundColumn[]): boolean {
  return columns.every(({ valueType }, position) => valueType.type === references[position]!.valueType.type);
}

function hasIndexStartingWith({ primaryKey, constraints }: Table, columns: readonly FoundColumn[]): boolean {
  const fullIndexes = constraints.filter((each) => each.kind === 'index').filter(({ where }) => !where);
  const columnLists = [primaryKey, ...fullIndexes.map((index) => index.columns)];
  return columnLists.some((names) => columns.every(({ name }, position) => names[position] === name));
}
