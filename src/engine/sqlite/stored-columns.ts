import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Schema } from '../../entity/schema.js';
import { formatDecimal, parseDecimal } from '../../mapping/decimal.js';
import type { Convert, ValueType } from '../../mapping/value-check.js';
import { foldAscii } from '../sql-text.js';
import { type Affinity, affinityOf, fits, stillServes, storerFor, typeName } from './column-types.js';
import { AdoptedSpellings } from './dialect/adopted/adopted-spellings.js';
import { helperSearchSql } from './dialect/spelling/helper-indexes.js';
import type { Shortcut } from './dialect/spelling/shortcut.js';
import {
  isIndexed,
  leadsIndex,
  TABLE_INDEXES,
  type TableIndex,
  toTableIndex,
} from './dialect/spelling/table-indexes.js';
import type { Handle } from './driver.js';
import { type ColumnDeclaration, Declarations } from './guard/declarations.js';

const UNIQUE_INDEXES = `select json_group_array(c.name) from pragma_index_list(?) i, pragma_index_info(i.name) c
  where i."unique" and not i.partial group by i.name`;

const TABLE_WITHOUT_COLLATION = `select 1 from sqlite_schema
  where type = 'table' and name = ? collate nocase and not instr(lower(sql), 'collate')`;

const TRIGGERS = "select sql from sqlite_schema where type = 'trigger' and tbl_name = ? collate nocase";

const BRIEF_WAIT_MS = 100;

/** For each table with a decimal that a later release widened, the real scale of each of its entity's columns. */
export type Scales = ReadonlyMap<string, readonly (number | undefined)[]>;

export type Purpose = 'equality' | 'order';

/** How the columns of the entities are really declared, which decides how to write and compare them. */
export class StoredColumns {
  /** The tables as they were when this process last migrated or checked them. */
  baseline = new Declarations();
  /** A new object only when a scale has changed. */
  scales: Scales = new Map();
  /** Counts this process's raw writes, which may store any spelling or make an index, and its rollbacks. */
  rawWrites = 0;
  /** By the number of the function that each stands in for. */
  readonly shortcuts = new Map<number, Shortcut>();
  readonly adopted = new AdoptedSpellings({
    read: (sql, ...parameters) => this.#tryRead(sql, ...parameters),
    entities: () => this.entities(),
    declaredType: (entity, column) => this.#declaration(entity, column).type,
    isIndexed: (entity, column) => this.isIndexed(entity, column),
  });
  readonly #handle: Handle;
  readonly #entities = new Map<string, EntityMeta>();

  constructor(handle: Handle, schema: Pick<Schema, 'entities'>) {
    this.#handle = handle;
    this.learn(schema);
  }

  /** Adds entities, which replace those known for the same tables. */
  learn({ entities }: Pick<Schema, 'entities'>): void {
    for (const entity of entities) {
      this.#entities.set(foldAscii(entity.table), entity);
    }
  }

  entities(): Iterable<EntityMeta> {
    return this.#entities.values();
  }

  tables(): string[] {
    return [...this.#entities.keys()];
  }

  restartFrom(baseline: Declarations): void {
    this.baseline = baseline;
    this.useScales(this.scalesIn(baseline));
  }

  scalesIn(declarations: Declarations): Scales {
    const scales = new Map<string, (number | undefined)[]>();
    for (const [table, { columns }] of this.#entities) {
      const widened = columns.map(({ name, scale }) => {
        const real = scale === undefined ? undefined : declarations.scale(table, name);
        return real !== undefined && real > scale! ? real : undefined;
      });
      if (widened.some((scale) => scale !== undefined)) {
        scales.set(table, widened);
      }
    }
    return scales;
  }

  /** Spells decimals with these scales from here on, and gives the object that stands for them. */
  useScales(scales: Scales): Scales {
    if (scales !== this.scales && JSON.stringify([...scales]) !== JSON.stringify([...this.scales])) {
      this.scales = scales;
    }
    return this.scales;
  }

  affinity(entity: EntityMeta, column: ColumnMeta): Affinity {
    return affinityOf(this.#declaration(entity, column).type);
  }

  isRowid(entity: EntityMeta, column: ColumnMeta): boolean {
    return this.#declaration(entity, column).isRowid;
  }

  /** Whether the table itself keeps two rows from holding the same key of the entity. */
  hasUniqueKey(entity: EntityMeta): boolean {
    if (entity.primaryKey.some((column) => this.isRowid(entity, column))) {
      return true;
    }
    const key = entity.primaryKey.map(({ name }) => foldAscii(name));
    const isInKey = (name: string | null): boolean => name !== null && key.includes(foldAscii(name));
    const indexes = this.#tryRead(UNIQUE_INDEXES, entity.table) ?? [];
    return indexes.some((names) => JSON.parse(names as string).every(isInKey));
  }

  /** The CREATE statements of the triggers on the entity's table or view. */
  triggers({ table }: EntityMeta): string[] {
    return (this.#tryRead(TRIGGERS, table) ?? []) as string[];
  }

  /** From a canonical value to the parameter that stores it. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined {
    return (
      this.adopted.storer(entity, column) ??
      storerFor(column, this.affinity(entity, column)) ??
      this.#padder(entity, column)
    );
  }

  /** The column's type, with the scale to which its values are padded. */
  typeOf(entity: EntityMeta, column: ColumnMeta): ValueType {
    return { ...column, scale: this.#widenedScale(entity, column)() ?? column.scale };
  }

  /** Whether the declaration alone makes SQLite compare the stored values rightly, whoever wrote them. */
  alwaysComparesAsStored(entity: EntityMeta, column: ColumnMeta, purpose: Purpose): boolean {
    const { type } = column;
    const { type: declared, isRowid } = this.#declaration(entity, column);
    const affinity = affinityOf(declared);
    if (type === 'integer' || type === 'bigint' || type === 'real') {
      return isRowid || (purpose === 'equality' && affinity !== 'text' && affinity !== 'none');
    }
    return (type === 'text' && affinity === 'text') || (type === 'blob' && stillServes(declared, column));
  }

  /** Whether SQLite may compare the stored values as they are, as far as that is known at this moment without a scan. */
  comparesAsStored(entity: EntityMeta, column: ColumnMeta, purpose: Purpose): boolean {
    if (this.alwaysComparesAsStored(entity, column, purpose)) {
      return true;
    }
    if (column.type === 'decimal' && (purpose === 'order' || column.scale === undefined)) {
      return false;
    }
    return this.#tryRead(helperSearchSql(entity.table, column.name, this.typeOf(entity, column)))?.length === 0;
  }

  /**
   * Whether a search for odd values can show that the column compares as stored. It cannot where mirrorm's own writes
   * are odd, nor where the column's affinity turns the bound of a range into a number.
   */
  canBeCleared(entity: EntityMeta, column: ColumnMeta, purpose: Purpose): boolean {
    const declared = this.#declaration(entity, column).type;
    if (column.type === 'text') {
      return purpose === 'equality' || affinityOf(declared) === 'none';
    }
    const becomesText = affinityOf(declared) === 'text' && /INTEGER|REAL/.test(typeName(column, true));
    return fits(declared, column) && !becomesText && !this.adopted.followsRows(entity, column);
  }

  leadsIndex(entity: EntityMeta, column: ColumnMeta, collation?: 'BINARY'): boolean {
    return this.isRowid(entity, column) || leadsIndex(this.#indexesOf(entity), column.name, collation);
  }

  isIndexed(entity: EntityMeta, column: ColumnMeta): boolean {
    return this.isRowid(entity, column) || isIndexed(this.#indexesOf(entity), column.name);
  }

  #indexesOf({ table }: EntityMeta): TableIndex[] {
    return this.rowsOf(TABLE_INDEXES, table).map(toTableIndex);
  }

  mayHaveCollation({ table }: EntityMeta, { type }: ColumnMeta): boolean {
    return type !== 'integer' && type !== 'bigint' && this.rowsOf(TABLE_WITHOUT_COLLATION, table).length === 0;
  }

  /** For questions about the schema whose answer only decides speed. It gives no rows if the query fails. */
  rowsOf(sql: string, ...parameters: unknown[]): unknown[][] {
    return this.#attempt(() => this.#handle.prepare(sql).raw().all(parameters) as unknown[][]) ?? [];
  }

  /** The scale is looked up for each value, since another process may widen it while this one runs. */
  #padder(entity: EntityMeta, column: ColumnMeta): Convert | undefined {
    if (column.scale === undefined) {
      return undefined;
    }
    const widenedScale = this.#widenedScale(entity, column);
    return (value) => {
      const scale = widenedScale();
      return scale === undefined ? value : formatDecimal(parseDecimal(value as string)!, scale);
    };
  }

  #widenedScale(entity: EntityMeta, column: ColumnMeta): () => number | undefined {
    const table = foldAscii(entity.table);
    const position = entity.columns.findIndex(({ name }) => name === column.name);
    return () => this.scales.get(table)?.[position];
  }

  #declaration({ table }: EntityMeta, column: ColumnMeta): Omit<ColumnDeclaration, 'position'> {
    if (!this.baseline.column(table, column.name)) {
      this.#attempt(() => this.baseline.addColumnsOf(this.#handle, [table]));
    }
    // What is not listed is the rowid itself, or is missing, and then the statement that needs it says so.
    return this.baseline.column(table, column.name) ?? { type: typeName(column), isRowid: true };
  }

  /** The first value of each row. */
  #tryRead(sql: string, ...parameters: unknown[]): unknown[] | undefined {
    return this.#attempt(() => this.#handle.prepare(sql).pluck().all(parameters));
  }

  /** These reads cannot give way to the event loop, so they wait for a lock only for the length of a commit. */
  #attempt<T>(read: () => T): T | undefined {
    const handle = this.#handle;
    try {
      const usualWait = handle.prepare('pragma busy_timeout').pluck().get();
      handle.exec(`pragma busy_timeout = ${BRIEF_WAIT_MS}`);
      try {
        return read();
      } finally {
        handle.exec(`pragma busy_timeout = ${usualWait}`);
      }
    } catch {
      return undefined;
    }
  }
}
