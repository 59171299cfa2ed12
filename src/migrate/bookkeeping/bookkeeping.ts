import type { Connection } from '../../engine/connection.js';
import type { Catalog, Table } from '../../engine/schema/catalog.js';
import { refusal } from '../migration-plan.js';

/** The version of the bookkeeping rows and of migration files. */
export const FORMAT = 1;

export const TABLES = 'mirrorm_tables';
export const STAMP = 'mirrorm_stamp';
const FILES = 'mirrorm_migrations';

/** What mirrorm remembers of a column. The database itself stays the truth about what is there. */
export interface ColumnRecord {
  name: string;
  /** The declared type, if mirrorm made the column. Without it the column is adopted, and is changed only if it must be. */
  type?: string;
  /** The type that an adopted column was last declared with. */
  adopted?: string;
  /** mirrorm set its default. */
  default?: true;
  formerly?: readonly string[];
}

/** What mirrorm remembers of a table that is, or once was, mapped. */
export interface TableRecord {
  columns: readonly ColumnRecord[];
  /** The names of the indexes and constraints that mirrorm made. */
  constraints: readonly string[];
  formerly?: readonly string[];
}

export interface AppliedFile {
  name: string;
  checksum: string;
  /** False for a first file whose tables were there already. */
  ran: boolean;
}

export function isBookkeeping({ name }: Table): boolean {
  return name.startsWith('mirrorm_');
}

/** The bookkeeping tables of one database, for the length of one transaction. They are made on the first write. */
export class Bookkeeping {
  readonly #connection: Connection;
  readonly #catalog: Catalog;
  readonly #existing: Set<string>;

  constructor(catalog: Catalog, connection: Connection, tables: readonly Table[]) {
    this.#catalog = catalog;
    this.#connection = connection;
    this.#existing = new Set(tables.map(({ name }) => name));
  }

  async records(): Promise<Map<string, TableRecord>> {
    return new Map(
      (await this.#read(TABLES, 'name, record', 'name')).map(([name, record]) => [
        name as string,
        JSON.parse(record as string),
      ]),
    );
  }

  /** `null` forgets the table. */
  async record(table: string, record: TableRecord | null): Promise<void> {
    await this.#replace(TABLES, 'record text not null', table, record && [JSON.stringify(record)]);
  }

  /** There is only ever one stamp. */
  async stamp(hash: string, notices: readonly string[]): Promise<void> {
    if (this.#existing.has(STAMP)) {
      await this.#connection.script(`delete from ${STAMP}`);
    }
    await this.#replace(STAMP, 'notices text not null', hash, [JSON.stringify(notices)]);
  }

  /** In the order in which they were applied. */
  async appliedFiles(): Promise<AppliedFile[]> {
    const rows = await this.#read(FILES, 'name, checksum, ran', 'place');
    return rows.map(([name, checksum, ran]) => ({
      name: name as string,
      checksum: checksum as string,
      ran: ran === 1,
    }));
  }

  /** `null` marks the file as not applied. */
  async markFile(name: string, state: Omit<AppliedFile, 'name'> | null): Promise<void> {
    const columns = 'checksum text not null, ran integer not null, place integer not null, applied_at text not null';
    const place = (await this.appliedFiles()).length + 1;
    await this.#replace(
      FILES,
      columns,
      name,
      state && [state.checksum, Number(state.ran), place, new Date().toISOString()],
    );
  }

  async #read(table: string, columns: string, order: string): Promise<unknown[][]> {
    if (!this.#existing.has(table)) {
      return [];
    }
    const [[newest]] = (await this.#connection.raw(`select max(format) from ${table}`)).rows as [[number]];
    if (newest > FORMAT) {
      throw refusal([`${table} has format ${newest}, which a newer mirrorm wrote. Upgrade mirrorm.`]);
    }
    return (await this.#connection.raw(`select ${columns} from ${table} order by ${order}`)).rows;
  }

  async #replace(table: string, columns: string, name: string, values: unknown[] | null): Promise<void> {
    const connection = this.#connection;
    if (!this.#existing.has(table)) {
      await connection.script(
        `create table ${table} (name text not null primary key, format integer not null, ${columns})`,
      );
      this.#existing.add(table);
    }
    const literal = (value: unknown): string => this.#catalog.literal({ type: 'text' }, value);
    await connection.script(`delete from ${table} where name = ${literal(name)}`);
    if (values) {
      await connection.script(`insert into ${table} values (${[name, FORMAT, ...values].map(literal).join(', ')})`);
    }
  }
}
