import type { ColumnMeta, EntityMeta } from '../../../entity/metadata.js';
import { qualifiedName } from '../../../entity/naming.js';
import { firstWord } from '../../sql-text.js';

export interface NamedColumn {
  readonly entity: EntityMeta;
  readonly column: ColumnMeta;
  /** The statement may store a value in it. */
  readonly isWritten: boolean;
}

const NAME = '"(?:[^"]|"")*"';
const NAMES_AND_STRINGS = new RegExp(`${NAME}|'[^']*'`, 'g');
const TABLES = new RegExp(`\\b(from|join|using|into|update) (?:only )?(?:(${NAME})\\.)?(${NAME})`, 'g');

/**
 * The mapped columns that a statement of mirrorm's names. It goes by quoted names, so it may find a column too many
 * where two of the statement's tables share a name, but it misses none.
 */
export function namedColumns(sql: string, entities: ReadonlyMap<string, EntityMeta>): NamedColumn[] {
  const mentions = [...sql.matchAll(TABLES)].map(([, word, schema, name]) => {
    const qualified = qualifiedName(schema && unquote(schema), unquote(name!));
    // An entity that names no schema is known by its bare name, even where the connection has a schema.
    return { word, table: entities.has(qualified) ? qualified : unquote(name!) };
  });
  const written = mentions.filter(({ word }) => word === 'into' || word === 'update').map(({ table }) => table);
  const names = namesIn(sql);
  const stored = namesIn(storingPart(sql));
  const tables = new Set(mentions.map(({ table }) => table));
  return [...tables].flatMap((table) => {
    const entity = entities.get(table);
    const columns = entity?.columns.filter(({ name }) => names.has(name)) ?? [];
    return columns.map((column) => {
      return { entity: entity!, column, isWritten: written.includes(table) && stored.has(column.name) };
    });
  });
}

/** What a plain write gives back is only read. After WITH, several statements may each have a RETURNING. */
function storingPart(sql: string): string {
  const end = firstWord(sql) === 'with' ? -1 : sql.lastIndexOf(' returning "');
  return end < 0 ? sql : sql.slice(0, end);
}

function namesIn(sql: string): Set<string> {
  const names = sql.match(NAMES_AND_STRINGS)?.filter((quoted) => quoted.startsWith('"'));
  return new Set(names?.map(unquote));
}

function unquote(name: string): string {
  return name.slice(1, -1).replaceAll('""', '"');
}
