import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Connection } from '../connection.js';
import { quoteName } from '../sql-text.js';

/**
 * For each table: its schema, the types of its columns with domains resolved, and the columns of each unique index
 * that covers all rows. Rows of a table that inherits from another escape the indexes of that one.
 */
const TABLES = `select wanted.position::int, c.relnamespace::regnamespace::text,
    (select json_object_agg(attname, case when typtype = 'd' then format_type(typbasetype, typtypmod)
        else format_type(atttypid, atttypmod) end)
      from pg_attribute join pg_type t on t.oid = atttypid where attrelid = c.oid and attnum > 0)::text,
    (select json_agg(array(select attname from pg_attribute where attrelid = c.oid and attnum = any(indkey)))
      from pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null
        and (c.relkind = 'p' or not c.relhassubclass))::text
  from unnest($1::text[]) with ordinality wanted (name, position) join pg_class c on c.oid = to_regclass(wanted.name)`;

interface StoredTable {
  /** Quoted, where it needs to be. */
  schema: string;
  types: Map<string, string>;
  uniqueKeys: string[][];
}

/** How the tables of the entities were really declared when this process last looked. */
export class StoredColumns {
  readonly #entities: readonly EntityMeta[];
  readonly #schema: string | undefined;
  #tables = new Map<string, StoredTable>();

  constructor(entities: readonly EntityMeta[], schema: string | undefined) {
    this.#entities = entities;
    this.#schema = schema;
  }

  async load(connection: Connection): Promise<void> {
    const { rows } = await connection.raw(TABLES, [this.#entities.map((entity) => this.tableName(entity))]);
    const tables = new Map<string, StoredTable>();
    for (const [position, schema, types, uniqueKeys] of rows as [number, string, string | null, string | null][]) {
      tables.set(this.#entities[position - 1]!.table, {
        schema,
        types: new Map(Object.entries(JSON.parse(types ?? '{}'))),
        uniqueKeys: JSON.parse(uniqueKeys ?? '[]'),
      });
    }
    this.#tables = tables;
  }

  /** As `format_type` spells it; `undefined` for a column that did not exist. */
  typeOf(entity: EntityMeta, column: ColumnMeta): string | undefined {
    return this.#tables.get(entity.table)?.types.get(column.name);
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

  /** The type of the table's rows. Without its schema, a table named `line` or `date` would mean the built-in type. */
  rowType(entity: EntityMeta): string {
    const stored = this.#tables.get(entity.table);
    return stored ? `${stored.schema}.${quoteName(entity.table)}` : this.tableName(entity);
  }
}
