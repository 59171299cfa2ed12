import { parseValueType } from '../../../mapping/conversion.js';
import { foldAscii } from '../../sql-text.js';
import { declaredScale, typeName } from '../column-types.js';
import type { Handle } from '../driver.js';

const COLUMNS = `select t.value, c.name, c.type, c.cid,
    c.pk = 1 and not exists (select from_index.name from pragma_index_list(t.value) from_index where origin = 'pk')
  from json_each(?) t, pragma_table_xinfo(t.value) c`;
const ROOT_PAGES = "select name, rootpage from sqlite_schema where type = 'table'";
const RECORDS = 'select name, record from mirrorm_tables';

type ColumnRow = [table: string, name: string, type: string, position: number, isRowid: number];

export interface ColumnDeclaration {
  type: string;
  position: number;
  isRowid: boolean;
}

/** The parts of a table's or a column's record in the bookkeeping that tell what a migration did to it. */
interface History {
  name?: string;
  type?: string;
  adopted?: string;
  formerly?: string[];
  columns?: History[];
}

/** How some tables were declared at one moment, and what the bookkeeping said of them. */
export class Declarations {
  /** SQLite counts this up at each change of the schema. */
  version = Number.NaN;
  readonly #columns = new Map<string, ColumnDeclaration>();
  readonly #rootPages = new Map<string, number>();
  /** Records stay text until they are needed, since most processes never see the schema change. */
  readonly #records = new Map<string, string | History>();

  static read(handle: Handle, tables: readonly string[]): Declarations {
    const declarations = new Declarations();
    declarations.version = handle.prepare('pragma schema_version').pluck().get() as number;
    declarations.addColumnsOf(handle, tables);
    for (const [name, page] of rowsOf<[string, number]>(handle, ROOT_PAGES)) {
      declarations.#rootPages.set(foldAscii(name), page);
    }
    for (const [name, record] of rowsUnlessBroken<[string, string]>(handle, RECORDS) ?? []) {
      declarations.#records.set(foldAscii(name), record);
    }
    return declarations;
  }

  /** Adds the columns that are not listed yet. */
  addColumnsOf(handle: Handle, tables: readonly string[]): void {
    const columnsOf = (names: readonly string[]) => rowsUnlessBroken<ColumnRow>(handle, COLUMNS, JSON.stringify(names));
    // A broken view, or a virtual table whose extension is not loaded, must not hide the other tables.
    const rows = columnsOf(tables) ?? tables.flatMap((table) => columnsOf([table]) ?? []);
    for (const [table, name, type, position, isRowid] of rows) {
      const key = columnKey(table, name);
      if (!this.#columns.has(key)) {
        this.#columns.set(key, { type, position, isRowid: isRowid === 1 });
      }
    }
  }

  column(table: string, name: string): ColumnDeclaration | undefined {
    return this.#columns.get(columnKey(table, name));
  }

  /** It stays the same until the table is made anew, or the file is vacuumed. */
  rootPage(table: string): number | undefined {
    return this.#rootPages.get(foldAscii(table));
  }

  /** The name of the type that the bookkeeping gives a column. In a STRICT or adopted table, the declaration says less. */
  recordedType(table: string, name: string): string | undefined {
    const record = this.#history(table).columns?.find((column) => foldAscii(column.name!) === foldAscii(name));
    const type = record?.type ?? record?.adopted;
    return type === undefined ? undefined : typeName(parseValueType(type));
  }

  /** The number of decimal places with which the newest release writes a column. */
  scale(table: string, name: string): number | undefined {
    return declaredScale(this.column(table, name)?.type ?? '') ?? declaredScale(this.recordedType(table, name) ?? '');
  }

  /** How many tables once had this name. */
  renamesOfTable(table: string): number {
    return countFormer(
      table,
      [...this.#records.keys()].map((name) => this.#history(name)),
    );
  }

  /** How many columns of the table once had this name. */
  renamesOfColumn(table: string, name: string): number {
    return countFormer(name, this.#history(table).columns ?? []);
  }

  #history(table: string): History {
    const record = this.#records.get(foldAscii(table)) ?? {};
    if (typeof record !== 'string') {
      return record;
    }
    const parsed: History = JSON.parse(record);
    this.#records.set(foldAscii(table), parsed);
    return parsed;
  }
}

export function columnKey(table: string, column: string): string {
  return foldAscii(`${table}\0${column}`);
}

function countFormer(name: string, histories: readonly History[]): number {
  return histories.filter(({ formerly }) => formerly?.some((former) => foldAscii(former) === foldAscii(name))).length;
}

function rowsOf<Row>(handle: Handle, sql: string, ...parameters: unknown[]): Row[] {
  return handle.prepare(sql).raw().all(parameters) as Row[];
}

/** Gives nothing where the query names something that is missing. A lock or a fault of the file is thrown. */
function rowsUnlessBroken<Row>(handle: Handle, sql: string, ...parameters: unknown[]): Row[] | undefined {
  try {
    return rowsOf<Row>(handle, sql, ...parameters);
  } catch (error) {
    if (String((error as { code?: unknown }).code).startsWith('SQLITE_ERROR')) {
      return undefined;
    }
    throw error;
  }
}
