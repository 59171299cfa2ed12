import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Connection } from '../connection.js';
import { quoteName } from '../sql-text.js';

/**
 * For each table: the types of its columns with domains resolved, and the columns of each unique index
 * that covers all rows. Rows of a table that inherits from another escape the indexes of that one.
 */
const TABLES = `select wanted.position::int,
    (select json_object_agg(attname, json_build_object('isDomain', typtype = 'd', 'type',
        case when typtype = 'd' then format_type(typbasetype, typtypmod) else format_type(atttypid, atttypmod) end))
      from pg_attribute join pg_type t on t.oid = atttypid where attrelid = c.oid and attnum > 0)::text,
    (select json_agg(array(select attname from pg_attribute where attrelid = c.oid and attnum = any(indkey)))
      from pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null
        and (c.relkind = 'p' or not c.relhassubclass))::text
  from unnest($1::text[]) with ordinality wanted (name, position) join pg_class c on c.oid = to_regclass(wanted.name)`;

interface StoredTable {
  columns: Map<string, { type: string; isDomain: boolean }>;
  uniqueKeys: string[][];
}

/** How the tables of the entities were really declared when this process last looked. */
export class StoredColumns {
  #entities: readonly EntityMeta[];
  readonly #schema: string | undefined;
  #tables = new Map<string, StoredTable>();

  constructor(entities: readonly EntityMeta[], schema: string | undefined) {
    this.#entities = entities;
    this.#schema = schema;
  }

  async load(connection: Connection, entities: readonly EntityMeta[] = this.#entities): Promise<void> {
    const { rows } = await connection.raw(TABLES, [entities.map((entity) => this.tableName(entity))]);
    const tables = new Map<string, StoredTable>();
    for (const [position, columns, uniqueKeys] of rows as [number, string | null, string | null][]) {
      tables.set(entities[position - 1]!.table, {
        columns: new Map(Object.entries(JSON.parse(columns ?? '{}'))),
        uniqueKeys: JSON.parse(uniqueKeys ?? '[]'),
      });
    }
    this.#entities = entities;
    this.#tables = tables;
  }

  /** As `format_type` spells it; `undefined` for a column that did not exist. */
  typeOf(entity: EntityMeta, column: ColumnMeta): string | undefined {
    return this.#tables.get(entity.table)?.columns.get(column.name)?.type;
  }

  isDomain(entity: EntityMeta, column: ColumnMeta): boolean {
    return this.#tables.get(entity.table)?.columns.get(column.name)?.isDomain === true;
  }

  /** Whether an index keeps two rows from having the same primary key. */
  hasUniqueKey({ table, primaryKey }: EntityMeta): boolean {
    const names = primaryKey.map((column) => column.name);
    const uniqueKeys = this.#tables.get(table)?.uniqueKeys ?? [];
    return uniqueKeys.some((key) => key.every((name) => names.includes(name)));
  }

  /** The table as SQL names it. */
  tableName({ table }: EntityMeta): string {
    return this.#schema ? `${quoteName(this.#schema)}.${quoteName(table)}` : quoteName(table);
  }
}
