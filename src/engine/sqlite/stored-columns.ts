import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Schema } from '../../entity/schema.js';
import { formatDecimal, parseDecimal } from '../../mapping/decimal.js';
import type { Convert } from '../../mapping/value-check.js';
import { foldAscii, quoteName } from '../sql-text.js';
import { type Affinity, affinityOf, stillServes, storerFor, typeName } from './column-types.js';
import type { Handle } from './driver.js';
import { type ColumnDeclaration, columnKey, Declarations } from './guard/declarations.js';
import { otherSpellings } from './spellings.js';

const UNIQUE_INDEXES = `select json_group_array(c.name) from pragma_index_list(?) i, pragma_index_info(i.name) c
  where i."unique" and not i.partial group by i.name`;

const BRIEF_WAIT_MS = 100;

/** For each table with a decimal that a later release widened, the real scale of each of its entity's columns. */
export type Scales = ReadonlyMap<string, readonly (number | undefined)[]>;

/** How the columns of the entities are really declared and filled, which decides how to write and compare them. */
export class StoredColumns {
  /** The tables as they were when this process last migrated or checked them. */
  baseline = new Declarations();
  /** A new object only when a scale has changed. */
  scales: Scales = new Map();
  readonly #handle: Handle;
  readonly #entities = new Map<string, EntityMeta>();
  readonly #uniform = new Map<string, boolean>();

  constructor(handle: Handle, schema: Schema) {
    this.#handle = handle;
    this.learn(schema);
  }

  /** Adds entities, which replace those known for the same tables. */
  learn({ entities }: Schema): void {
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
    this.#uniform.clear();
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

  /** From a canonical value to the parameter that stores it. */
  storer(entity: EntityMeta, column: ColumnMeta): Convert | undefined {
    return storerFor(column, this.affinity(entity, column)) ?? this.#padder(entity, column);
  }

  /** From a canonical value to the parameter that it is compared by, in a column that `comparesAsStored`. */
  speller(entity: EntityMeta, column: ColumnMeta): Convert | undefined {
    return storerFor(column, 'none') ?? this.#padder(entity, column);
  }

  /**
   * Whether SQLite may compare the stored values as they are, and so use an index. Where other programs or raw SQL
   * may have used another spelling, the column is searched for one, once.
   */
  comparesAsStored(entity: EntityMeta, column: ColumnMeta, purpose: 'equality' | 'order'): boolean {
    const { type, format, scale } = column;
    const declared = this.#declaration(entity, column).type;
    const affinity = affinityOf(declared);
    const isOwn = stillServes(declared, column);
    if (type === 'json' || (type === 'datetime' && !isOwn && !format)) {
      return false;
    }
    if (type === 'decimal') {
      return isOwn && scale !== undefined && purpose === 'equality' && this.#isUniform(entity, column);
    }
    if ((type === 'text' && affinity === 'text') || (type === 'blob' && isOwn)) {
      return true;
    }
    const isNumeric = ['integer', 'bigint', 'real'].includes(type) && affinity !== 'text' && affinity !== 'none';
    return (isNumeric && purpose === 'equality') || this.#isUniform(entity, column);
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

  #isUniform(entity: EntityMeta, column: ColumnMeta): boolean {
    const key = columnKey(entity.table, column.name);
    if (!this.#uniform.has(key)) {
      const scale = this.#widenedScale(entity, column)() ?? column.scale;
      const values = `select ${quoteName(column.name)} as c from ${quoteName(entity.table)}`;
      const search = `select 1 from (${values}) where c is not null and (${otherSpellings({ ...column, scale })}) limit 1`;
      this.#uniform.set(key, this.#tryRead(search)?.length === 0);
    }
    return this.#uniform.get(key)!;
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

  /**
   * These reads cannot give way to the event loop, so they wait for a lock only for the length of a commit. A column
   * that could not be searched is compared the slow, safe way.
   */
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
