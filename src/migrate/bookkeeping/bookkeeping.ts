import type { Connection } from '../../engine/connection.js';
import type { Catalog } from '../../engine/schema/catalog.js';
import type { Table } from '../../engine/schema/tables.js';
import type { MigrationError } from '../../errors.js';
import { refusal } from '../refusal.js';
import type { AppliedFile, MappedTable, RecordedRelease, TableRecord } from './records.js';
import { readMappedTables, readTableRecord } from './stored-json.js';

/** The version of the bookkeeping rows and of migration files. */
export const FORMAT = 1;

export const TABLES = 'mirrorm_tables';
export const RELEASES = 'mirrorm_releases';
const FILES = 'mirrorm_migrations';

/** The columns of each table, after the `name` and `format` that all have. */
const COLUMNS = {
  [TABLES]: ['record text not null'],
  [FILES]: ['checksum text not null', 'ran integer not null', 'place integer not null', 'applied_at text not null'],
  [RELEASES]: ['place integer not null', 'mapped text', 'last_file text', 'quick_start text', 'notices text'],
};

/** Only the release before the newest is ever asked what it maps, so older ones keep just their fingerprints. */
const RELEASES_WITH_TABLES = 10;

type BookkeepingTable = keyof typeof COLUMNS;
type Row = Record<string, unknown>;

export function isBookkeeping({ name }: Table): boolean {
  return name.startsWith('mirrorm_');
}

/** The bookkeeping tables of one database, for the length of one transaction. They are made on the first write. */
export class Bookkeeping {
  readonly #connection: Connection;
  readonly #catalog: Catalog;
  readonly #existing: Set<string>;
  /** Each table is read once, and writes keep its rows here up to date. */
  readonly #rows = new Map<BookkeepingTable, Map<string, Row>>();

  constructor(catalog: Catalog, connection: Connection, tableNames: Iterable<string>) {
    this.#catalog = catalog;
    this.#connection = connection;
    this.#existing = new Set(tableNames);
  }

  async records(): Promise<Map<string, TableRecord>> {
    const rows = await this.#read(TABLES);
    return new Map([...rows].map(([name, row]) => [name, tableRecordIn(row)]));
  }

  async recordOf(table: string): Promise<TableRecord | undefined> {
    const row = (await this.#read(TABLES)).get(table);
    return row && tableRecordIn(row);
  }

  /** `null` forgets the table. */
  async record(table: string, record: TableRecord | null): Promise<void> {
    await this.#replace(TABLES, table, record && { record: JSON.stringify(record) });
  }

  /** In the order in which they were applied. */
  async appliedFiles(): Promise<AppliedFile[]> {
    return (await this.#inOrder(FILES)).map(({ name, checksum, ran }) => ({
      name: name as string,
      checksum: checksum as string,
      ran: ran === 1,
    }));
  }

  async markApplied({ name, checksum, ran }: AppliedFile): Promise<void> {
    const place = await this.#nextPlace(FILES);
    await this.#replace(FILES, name, { checksum, ran: Number(ran), place, applied_at: new Date().toISOString() });
  }

  /** The releases that came with the file go too, so that the one before is the newest again. */
  async markReverted(file: string): Promise<void> {
    await this.#replace(FILES, file, null);
    for (const { name, last_file } of await this.#inOrder(RELEASES)) {
      if (last_file === file) {
        await this.#replace(RELEASES, name as string, null);
      }
    }
  }

  /** The releases that have migrated the database, the newest last. */
  async releases(): Promise<RecordedRelease[]> {
    return (await this.#inOrder(RELEASES)).map((row) => ({
      fingerprint: row.name as string,
      mapped: () => (row.mapped ? mappedTablesIn(row) : undefined),
    }));
  }

  async makeNewest(fingerprint: string, mapped: readonly MappedTable[] | undefined): Promise<void> {
    if ((await this.releases()).at(-1)?.fingerprint === fingerprint) {
      return;
    }
    const place = await this.#nextPlace(RELEASES);
    const lastFile = (await this.appliedFiles()).at(-1)?.name;
    await this.#replace(RELEASES, fingerprint, {
      place,
      mapped: mapped && JSON.stringify(mapped),
      last_file: lastFile,
    });
    await this.#connection.script(
      `update ${RELEASES} set mapped = null, notices = null where place <= ${place - RELEASES_WITH_TABLES} and mapped is not null`,
    );
  }

  async #nextPlace(table: BookkeepingTable): Promise<number> {
    return Number((await this.#inOrder(table)).at(-1)?.place ?? 0) + 1;
  }

  async #inOrder(table: BookkeepingTable): Promise<Row[]> {
    return [...(await this.#read(table)).values()].sort((a, b) => Number(a.place) - Number(b.place));
  }

  async #read(table: BookkeepingTable): Promise<Map<string, Row>> {
    if (!this.#rows.has(table)) {
      const rows = this.#existing.has(table) ? await this.#select(table) : [];
      this.#rows.set(table, new Map(rows.map((row) => [row.name as string, row])));
    }
    return this.#rows.get(table)!;
  }

  /** It asks for all columns, since a newer format may have other ones. */
  async #select(table: BookkeepingTable): Promise<Row[]> {
    const { columns, rows } = await this.#connection.raw(`select * from ${table} order by 1`);
    const named = rows.map((row) => Object.fromEntries(columns.map((column, position) => [column, row[position]])));
    const newer = named.find(({ format }) => Number(format) > FORMAT);
    if (newer) {
      throw refusal([`${table} has format ${newer.format}, which a newer mirrorm wrote. Upgrade mirrorm.`]);
    }
    const missing = columnsOf(table)
      .map((definition) => definition.split(' ')[0]!)
      .find((name) => !columns.includes(name));
    if (missing) {
      throw damaged(table, `it has no column ${missing}`);
    }
    return named;
  }

  /** `null` removes the row. Values that are `undefined` become NULL. */
  async #replace(table: BookkeepingTable, name: string, values: Row | null): Promise<void> {
    const rows = await this.#read(table);
    const literal = (value: unknown): string => this.#catalog.literal({ type: 'text' }, value);
    await this.#createIfMissing(table);
    if (rows.delete(name)) {
      await this.#connection.script(`delete from ${table} where name = ${literal(name)}`);
    }
    if (values) {
      const row = { name, format: FORMAT, ...values };
      const given = Object.entries(row).filter(([, value]) => value !== undefined);
      await this.#connection.script(
        `insert into ${table} (${given.map(([column]) => column).join(', ')}) values (${given.map(([, value]) => literal(value)).join(', ')})`,
      );
      rows.set(name, row);
    }
  }

  async #createIfMissing(table: BookkeepingTable): Promise<void> {
    if (this.#existing.has(table)) {
      return;
    }
    await this.#connection.script(`create table ${table} (${columnsOf(table).join(', ')})`);
    // A role that was given the right to read the bookkeeping needs all of it to start.
    if (this.#existing.has(TABLES)) {
      await this.#catalog.copyGrants(this.#connection, TABLES, table);
    }
    this.#existing.add(table);
  }
}

function columnsOf(table: BookkeepingTable): string[] {
  return ['name text not null primary key', 'format integer not null', ...COLUMNS[table]];
}

function tableRecordIn({ name, record }: Row): TableRecord {
  const read = readTableRecord(record);
  if (!read) {
    throw damaged(TABLES, `the record of ${name} cannot be read`);
  }
  return read;
}

function mappedTablesIn({ place, mapped }: Row): MappedTable[] {
  const read = readMappedTables(mapped);
  if (!read) {
    throw damaged(RELEASES, `what the release at place ${place} maps cannot be read`);
  }
  return read;
}

function damaged(table: BookkeepingTable, reason: string): MigrationError {
  return refusal([`${table} is damaged: ${reason}. Restore that table from a backup.`]);
}
