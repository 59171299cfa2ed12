import type { ColumnMeta, EntityMeta } from '../../../entity/metadata.js';
import type { Connection } from '../../connection.js';
import { quoteName } from '../../sql-text.js';
import type { StoredColumns } from '../stored-columns.js';

/** The parts of a table's or a column's record in the bookkeeping that tell its former names. */
interface History {
  formerly?: string[];
  columns?: History[];
}

/** The mapped tables and columns whose names stand for others than at the start. */
export type TakenNames = ReadonlySet<string>;

export function columnId({ table }: EntityMeta, { name }: ColumnMeta): string {
  return `${table}\0${name}`;
}

/**
 * Finds the columns that a migration has renamed, alone or with their table, where another then took the name. One
 * that somebody swapped by hand for a copy of itself is not among them, since the bookkeeping knows of no rename.
 */
export async function findTakenNames(
  connection: Connection,
  schema: string | undefined,
  entities: readonly EntityMeta[],
  { atStart, latest }: { atStart: StoredColumns; latest: StoredColumns },
): Promise<TakenNames> {
  const isOtherTable = (entity: EntityMeta): boolean => differ(atStart.rowType(entity), latest.rowType(entity));
  const isOtherColumn = (entity: EntityMeta, column: ColumnMeta): boolean =>
    differ(atStart.columnNumber(entity, column), latest.columnNumber(entity, column));
  const changed = entities.filter(
    (entity) => isOtherTable(entity) || entity.columns.some((column) => isOtherColumn(entity, column)),
  );
  const histories = changed.length > 0 ? await readHistories(connection, schema) : new Map<string, History>();
  const taken = changed.flatMap((entity) => {
    const isTableTaken = isOtherTable(entity) && oneWasNamed([...histories.values()], entity.table);
    const ofColumns = histories.get(entity.table)?.columns ?? [];
    return entity.columns
      .filter((column) => isTableTaken || (isOtherColumn(entity, column) && oneWasNamed(ofColumns, column.name)))
      .map((column) => columnId(entity, column));
  });
  return new Set(taken);
}

function differ(before: number | undefined, now: number | undefined): boolean {
  return before !== undefined && now !== undefined && before !== now;
}

function oneWasNamed(histories: readonly History[], name: string): boolean {
  return histories.some(({ formerly }) => formerly?.includes(name));
}

async function readHistories(connection: Connection, schema: string | undefined): Promise<Map<string, History>> {
  const table = schema ? `${quoteName(schema)}.mirrorm_tables` : 'mirrorm_tables';
  const access = await connection.raw("select has_table_privilege(to_regclass($1), 'select')", [table]);
  if (!access.rows[0]![0]) {
    return new Map();
  }
  const { rows } = await connection.raw(`select name, record from ${table}`);
  return new Map(rows.map(([name, record]) => [name as string, JSON.parse(record as string)]));
}
