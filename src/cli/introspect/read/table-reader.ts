import type { Connection } from '../../../engine/connection.js';
import type { Catalog } from '../../../engine/schema/catalog.js';
import {
  type ForeignKey,
  findNamed,
  foreignKeysOf,
  type IndexPart,
  type Table,
} from '../../../engine/schema/tables.js';
import { nameProblem } from '../../../entity/naming.js';
import type { TableRecord } from '../../../migrate/bookkeeping/records.js';
import {
  bareNameOf,
  type Findings,
  type FoundColumn,
  type FoundIndex,
  type FoundIndexPart,
  type FoundKey,
  type FoundTable,
  isUniqueIn,
} from '../findings.js';
import { lostParts, readColumn } from './read-column.js';

/** Turns live tables into what of them can be mapped, and notes the rest. */
export class TableReader {
  readonly #catalog: Catalog;
  readonly #connection: Connection;
  readonly #mapped = new Map<Table, FoundTable>();
  readonly #notes: string[] = [];

  constructor(catalog: Catalog, connection: Connection) {
    this.#catalog = catalog;
    this.#connection = connection;
  }

  findings(): Findings {
    return { tables: [...this.#mapped.values()], notes: this.#notes };
  }

  /** @param record What mirrorm recorded about the table, if it made or adopted it. */
  async addTable(table: Table, record: TableRecord | undefined): Promise<void> {
    const { name, schema, triggers = [] } = table;
    const bareName = bareNameOf(table);
    const problem = nameProblem(bareName) ?? twinProblem(name, [...this.#mapped.values()]);
    const columns = problem ? [] : await this.#readColumns(table, record);
    if (columns.length === 0) {
      this.#notes.push(`${name}: ${problem ?? 'it has no column that can be read'}`);
      return;
    }
    const indexes = this.#readIndexes(table, columns, record);
    const key = this.#readKey(table, columns, indexes);
    this.#mapped.set(table, {
      name,
      schema,
      bareName,
      readOnly: table.virtual === true || key.length === 0,
      hasTriggers: triggers.length > 0,
      columns: columns.filter((column) => !column.implicit || key.includes(column)),
      key,
      indexes,
      checks: ownChecks(table, record),
      foreignKeys: [],
    });
    if (key.length === 0 && !table.virtual) {
      this.#notes.push(`writes to ${name}: it has no primary key, and no unique index over required columns. Add one`);
    }
    this.#notes.push(...triggers.map((trigger) => `trigger ${trigger} on ${name}: it stays in the database`));
  }

  addForeignKeys(): void {
    this.#widenKeys();
    for (const [table, found] of this.#mapped) {
      for (const constraint of foreignKeysOf(table)) {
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

  /** A key whose values are still small must be a `bigint` if what it points at is. It may be pointed at in turn. */
  #widenKeys(): void {
    const pairs = [...this.#mapped].flatMap(([table, child]) =>
      foreignKeysOf(table).flatMap((key) => this.#columnPairs(child, key)),
    );
    const isTooNarrow = ([column, referenced]: [FoundColumn, FoundColumn]): boolean =>
      referenced.valueType.type === 'bigint' &&
      column.valueType.type === 'integer' &&
      !column.isOwn &&
      typeof column.value !== 'number' &&
      this.#catalog.fits(column.type, referenced.valueType);
    for (let pair = pairs.find(isTooNarrow); pair; pair = pairs.find(isTooNarrow)) {
      pair[0].valueType = { type: 'bigint' };
    }
  }

  #columnPairs(child: FoundTable, key: ForeignKey): [FoundColumn, FoundColumn][] {
    const parent = this.#named([...this.#mapped.values()], key.table);
    const columns = this.#columnsNamed(child.columns, key.columns) ?? [];
    const references = this.#columnsNamed(parent?.columns ?? [], key.references) ?? [];
    return columns.length === references.length ? columns.map((column, at) => [column, references[at]!]) : [];
  }

  async #readColumns(table: Table, record: TableRecord | undefined): Promise<FoundColumn[]> {
    const columns: FoundColumn[] = [];
    for (const column of table.columns) {
      const problem = nameProblem(column.name) ?? twinProblem(column.name, columns);
      const found = problem ?? (await readColumn(this.#catalog, this.#connection, table, column, record));
      if (typeof found === 'string') {
        this.#notes.push(`${table.name}.${column.name}: ${found}`);
      } else {
        columns.push(found);
        this.#notes.push(...lostParts(table, found));
      }
    }
    return columns;
  }

  /** The primary key, or else a unique index that can stand in for one. A rowid comes last, since it may change. */
  #readKey(table: Table, mapped: readonly FoundColumn[], indexes: readonly FoundIndex[]): FoundColumn[] {
    const primary = this.#columnsNamed(mapped, table.primaryKey) ?? [];
    const unique = indexes.filter(identifiesRows).map(({ columns }) => columns);
    const candidates = primary[0]?.implicit ? [...unique, primary] : [primary, ...unique];
    return candidates.find((key) => key.length > 0 && key.every(({ valueType }) => valueType.type !== 'json')) ?? [];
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

function twinProblem(name: string, earlier: readonly { name: string }[]): string | undefined {
  const twin = earlier.find((other) => other.name.toLowerCase() === name.toLowerCase());
  return twin && `its name differs from ${twin.name} only in letter case`;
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
