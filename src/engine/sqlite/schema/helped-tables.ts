import type { ColumnMeta, EntityMeta } from '../../../entity/metadata.js';
import type { Connection } from '../../connection.js';
import { foldAscii } from '../../sql-text.js';
import type { SqliteConnection } from '../connection.js';
import type { HelpedTable } from '../dialect/spelling/helper-indexes.js';
import type { Spelling } from '../dialect/spelling/spelling.js';
import { IS_TABLE } from '../dialect/spelling/table-indexes.js';
import { StoredColumns } from '../stored-columns.js';

/** The entities' tables as they are spelled at this moment. Those that ask for no helper index have no columns here. */
export function helpedTables(connection: Connection, entities: readonly EntityMeta[]): HelpedTable[] {
  const stored = new StoredColumns((connection as SqliteConnection).handle, { entities });
  return entities.map((entity) => {
    const isHelped = entity.helperIndexes && stored.rowsOf(IS_TABLE, entity.table).length > 0;
    const types = new Map<string, Spelling>();
    for (const column of isHelped ? entity.columns : []) {
      const spelling = stored.adopted.of(entity, column) ?? usualSpelling(stored, entity, column);
      if (spelling) {
        types.set(foldAscii(column.name), spelling);
      }
    }
    return { name: entity.table, types };
  });
}

/** Gives nothing for a column that is always read in JavaScript. */
function usualSpelling(stored: StoredColumns, entity: EntityMeta, column: ColumnMeta): Spelling | undefined {
  const isSearched =
    column.type === 'decimal'
      ? stored.affinity(entity, column) === 'text'
      : stored.canBeCleared(entity, column, 'order');
  return isSearched ? column : undefined;
}
