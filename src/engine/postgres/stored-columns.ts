import type { ColumnMeta, EntityMeta } from '../../entity/metadata.js';
import type { Connection } from '../connection.js';
import { quoteName } from '../sql-text.js';
import { type DeclaredType, describeTypes, type StoredType } from './types/stored-types.js';

const COLUMNS = `select json_agg(json_build_object(
    'name', attname, 'number', attnum, 'declared', format_type(atttypid, atttypmod), 'oid', atttypid::int8) order by attnum)
  from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped`;

/** The unique indexes that cover all rows. Rows of a table that inherits from another escape the indexes of that one. */
const UNIQUE_KEYS = `select json_agg(array(select attname from pg_attribute where attrelid = c.oid and attnum = any(indkey)))
  from pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is null and indexprs is null
    and (c.relkind = 'p' or not c.relhassubclass)`;

/** With `generate_series`, the planner would expect so many rows that it compiles the query, which takes far longer. */
const INDEXES = `select json_agg(json_build_object('isPartial', indpred is not null, 'columns', array(
    select json_build_object('descending', flags & 1 = 1, 'name', (select attname from pg_attribute
      where attrelid = c.oid and attnum = indkey[n - 1] and attcollation = indcollation[n - 1]
        and (select opcdefault and opcmethod = 403 from pg_opclass where oid = indclass[n - 1])
        and (attcollation = 0 or (select collisdeterministic from pg_collation where oid = attcollation))))
    from unnest(indoption::int2[]) with ordinality part (flags, n) order by n)))
  from pg_index where indrelid = c.oid and indisvalid`;

/**
 * In `tgtype`, 1 stands for each row, 4 for INSERT, 2 for BEFORE and 64 for INSTEAD OF. A trigger takes the place of
 * an insert by returning NULL, and can fill a column afterwards only by an UPDATE.
 */
const INSERT_TRIGGERS = `select case
    when bool_or(tgtype & 66 > 0 and (prosrc ~* 'return\\s+null' or (c.relhassubclass and c.relkind = 'r'))) then 'instead'
    when bool_or(tgtype & 66 = 0 and prosrc ~* '\\mupdate\\M') then 'after' end
  from pg_trigger join pg_proc p on p.oid = tgfoid where tgrelid = c.oid and tgtype & 5 = 5 and not tgisinternal`;

const TABLES = `select position::int, c.reltype, (${COLUMNS})::text, (${UNIQUE_KEYS})::text, (${INDEXES})::text, (${INSERT_TRIGGERS})
  from unnest($1::text[]) with ordinality wanted (name, position) join pg_class c on c.oid = to_regclass(wanted.name)`;

type TableRow = [
  position: number,
  rowType: number,
  columns: Json,
  uniqueKeys: Json,
  indexes: Json,
  triggers: Triggers | null,
];
type Json = string | null;
type Triggers = 'instead' | 'after';

interface ListedColumn extends DeclaredType {
  name: string;
  /** The server numbers a table's columns as they are added. A column keeps its number when it is renamed. */
  number: number;
}

export interface StoredIndex {
  isPartial: boolean;
  /** A column has no name where the index holds an expression, or is no B-tree (method 403) in the column's own order. */
  columns: { name: string | null; descending: boolean }[];
}

interface StoredTable {
  rowType: number;
  indexes: StoredIndex[];
  columns: Map<string, ListedColumn>;
  uniqueKeys: string[][];
  insertTriggers: Triggers | undefined;
}

/** How the tables of the entities were really declared when this process last looked. */
export class StoredColumns {
  #entities: readonly EntityMeta[];
  readonly #schema: string | undefined;
  #tables = new Map<string, StoredTable>();
  #types = new Map<string, StoredType>();

  constructor(entities: readonly EntityMeta[], schema: string | undefined) {
    this.#entities = entities;
    this.#schema = schema;
  }

  async load(connection: Connection, entities: readonly EntityMeta[] = this.#entities): Promise<void> {
    const { rows } = await connection.raw(TABLES, [entities.map((entity) => this.tableName(entity))]);
    const tables = new Map<string, StoredTable>();
    for (const [position, rowType, columns, uniqueKeys, indexes, triggers] of rows as TableRow[]) {
      const listed: ListedColumn[] = JSON.parse(columns ?? '[]');
      tables.set(entities[position - 1]!.table, {
        rowType,
        columns: new Map(listed.map((column) => [column.name, column])),
        uniqueKeys: JSON.parse(uniqueKeys ?? '[]'),
        indexes: JSON.parse(indexes ?? '[]'),
        insertTriggers: triggers ?? undefined,
      });
    }
    const allColumns = [...tables.values()].flatMap(({ columns }) => [...columns.values()]);
    this.#types = await describeTypes(connection, allColumns);
    this.#entities = entities;
    this.#tables = tables;
  }

  /** `undefined` for a column that did not exist. */
  column(entity: EntityMeta, column: ColumnMeta): StoredType | undefined {
    const listed = this.#tables.get(entity.table)?.columns.get(column.name);
    return listed && this.#types.get(listed.declared);
  }

  columnNumber(entity: EntityMeta, column: ColumnMeta): number | undefined {
    return this.#tables.get(entity.table)?.columns.get(column.name)?.number;
  }

  typeOf(entity: EntityMeta, column: ColumnMeta): string | undefined {
    return this.column(entity, column)?.type;
  }

  /** The names of all the table's columns, in their order. */
  columnNames({ table }: EntityMeta): string[] {
    return [...(this.#tables.get(table)?.columns.keys() ?? [])];
  }

  /** The OID of the type of the table's rows, which tells it from any other table that has had its name. */
  rowType({ table }: EntityMeta): number | undefined {
    return this.#tables.get(table)?.rowType;
  }

  /** Whether an index keeps two rows from having the same primary key. */
  hasUniqueKey({ table, primaryKey }: EntityMeta): boolean {
    const names = primaryKey.map((column) => column.name);
    const uniqueKeys = this.#tables.get(table)?.uniqueKeys ?? [];
    return uniqueKeys.some((key) => key.every((name) => names.includes(name)));
  }

  indexesOf({ table }: EntityMeta): readonly StoredIndex[] {
    return this.#tables.get(table)?.indexes ?? [];
  }

  insertTriggers({ table }: EntityMeta): Triggers | undefined {
    return this.#tables.get(table)?.insertTriggers;
  }

  /** The table as SQL names it. */
  tableName({ schema = this.#schema, bareTable }: EntityMeta): string {
    return schema ? `${quoteName(schema)}.${quoteName(bareTable)}` : quoteName(bareTable);
  }
}
