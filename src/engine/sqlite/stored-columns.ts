import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { ColumnType } from '../../entity/options.js';
import type { Schema } from '../../entity/schema.js';
import { foldAscii, quoteName } from '../sql-text.js';
import { type Affinity, affinityOf, typeName } from './column-types.js';
import type { Handle } from './driver.js';

const COLUMNS = `select t.value, c.name, c.type,
    c.pk = 1 and not exists (select from_index.name from pragma_index_list(t.value) from_index where origin = 'pk')
  from json_each(?) t, pragma_table_xinfo(t.value) c`;

const SECONDS = '????-??-?? ??:??:??';

/** Finds the values in column `c` that would compare wrongly as they are stored. Text sorts after all numbers. */
const STRAYS: Record<Exclude<ColumnType, 'datetime' | 'json' | 'decimal'> | NonNullable<ColumnMeta['format']>, string> =
  {
    text: "typeof(c) <> 'text'",
    integer: "c >= ''",
    bigint: "c >= ''",
    real: "c >= ''",
    boolean: "typeof(c) <> 'integer' or c not in (0, 1)",
    date: "c not glob '????-??-??'",
    uuid: 'c <> lower(c) collate binary',
    blob: "typeof(c) <> 'blob'",
    iso: "c not glob '????-??-??T??:??:??.???Z'",
    sql: `c not glob '${SECONDS}' and (c not glob '${SECONDS}.[0-9][0-9][0-9]' or c glob '*.000')`,
    unix: "c >= '' or c <> round(c, 3)",
    unixms: "c >= '' or c <> round(c)",
  };

/** How the columns of the entities are really declared and filled, which decides how to write and compare them. */
export class StoredColumns {
  readonly #handle: Handle;
  readonly #schema: Schema;
  readonly #declared = new Map<string, { type: string; isRowid: boolean }>();
  readonly #uniform = new Map<ColumnMeta, boolean>();

  constructor(handle: Handle, schema: Schema) {
    this.#handle = handle;
    this.#schema = schema;
  }

  reload(): void {
    this.#declared.clear();
    this.#uniform.clear();
    this.#load(this.#schema.entities);
  }

  affinity(entity: EntityMeta, column: ColumnMeta): Affinity {
    return affinityOf(this.#declaration(entity, column).type);
  }

  isRowid(entity: EntityMeta, column: ColumnMeta): boolean {
    return this.#declaration(entity, column).isRowid;
  }

  /**
   * Whether SQLite may compare the stored values as they are, and so use an index. Where other programs or raw SQL
   * may have used another spelling, the column is searched for one, once.
   */
  comparesAsStored(entity: EntityMeta, column: ColumnMeta, purpose: 'equality' | 'order'): boolean {
    const { type, format } = column;
    const declared = this.#declaration(entity, column).type;
    const affinity = affinityOf(declared);
    const own = declared === typeName(column);
    if (type === 'json') {
      return false;
    }
    if (type === 'decimal') {
      return own && column.scale !== undefined && purpose === 'equality';
    }
    if (type === 'datetime' && !own && !format) {
      return false;
    }
    if ((type === 'text' && affinity === 'text') || (own && ['uuid', 'blob'].includes(type))) {
      return true;
    }
    const numeric = ['integer', 'bigint', 'real'].includes(type) && affinity !== 'text' && affinity !== 'none';
    return (
      (numeric && purpose === 'equality') ||
      this.#isUniform(entity, column, type === 'datetime' ? (format ?? 'iso') : type)
    );
  }

  #isUniform(entity: EntityMeta, column: ColumnMeta, kind: keyof typeof STRAYS): boolean {
    if (!this.#uniform.has(column)) {
      const values = `select ${quoteName(column.name)} as c from ${quoteName(entity.table)}`;
      const search = `select 1 from (${values}) where c is not null and (${STRAYS[kind]}) limit 1`;
      this.#uniform.set(column, this.#tryRead(search)?.length === 0);
    }
    return this.#uniform.get(column)!;
  }

  #declaration(entity: EntityMeta, column: ColumnMeta): { type: string; isRowid: boolean } {
    const key = foldAscii(`${entity.table}\0${column.name}`);
    if (!this.#declared.has(key)) {
      this.#load([entity]);
    }
    // What is not listed is the rowid itself, or is missing, and then the statement that needs it says so.
    return this.#declared.get(key) ?? { type: typeName(column), isRowid: true };
  }

  #load(entities: readonly EntityMeta[]): void {
    const rows = this.#tryRead(COLUMNS, JSON.stringify(entities.map((entity) => entity.table))) ?? [];
    for (const [table, name, type, isRowid] of rows) {
      this.#declared.set(foldAscii(`${table}\0${name}`), { type: type as string, isRowid: isRowid === 1 });
    }
  }

  /** These reads cannot wait for a lock. A column that could not be searched is compared the slow, safe way. */
  #tryRead(sql: string, ...parameters: unknown[]): unknown[][] | undefined {
    try {
      return this.#handle.prepare(sql).raw().all(parameters) as unknown[][];
    } catch {
      return undefined;
    }
  }
}
