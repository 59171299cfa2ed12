import type { ValueType } from '../../../mapping/value-check.js';
import { isBytes } from '../../../mapping/value-kind.js';
import type { Connection } from '../../connection.js';
import type { Catalog } from '../../schema/catalog.js';
import { foldAscii, quoteText } from '../../sql-text.js';
import { fits, stillServes, storerFor, typeName, typeOf } from '../column-types.js';
import { sqliteCopying } from '../copy/copying.js';
import { dropHelperIndexes, helperIndexUpkeep } from '../dialect/spelling/helper-indexes.js';
import { baseline } from './baseline/baseline.js';
import { detectExpression, detectMisfit, detectType } from './detect-type.js';
import { helpedTables } from './helped-tables.js';
import { inspect } from './inspect.js';
import { watchObjects } from './proof/objects.js';
import { watchUsability } from './proof/usability.js';
import { runKeepingValues } from './proof/values.js';
import { converted } from './rebuild.js';
import { render } from './render.js';

const NOW: Record<string, string> = {
  sqlms: "strftime('%Y-%m-%d %H:%M:%f', 'now')",
  sqlmstz: "strftime('%Y-%m-%d %H:%M:%f +00:00', 'now')",
  sqlus: "strftime('%Y-%m-%d %H:%M:%f000', 'now')",
  django: "replace(strftime('%Y-%m-%d %H:%M:%f000', 'now'), '.000000', '')",
  iso: "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')",
  sql: "datetime('now')",
  unix: 'unixepoch()',
  unixms: "CAST(round(unixepoch('subsec') * 1000) AS INTEGER)",
};

export const sqliteCatalog: Catalog = {
  bracketsQuote: true,
  proof: { watchObjects, watchUsability, runKeepingValues },
  helperIndexes: {
    dropFor: dropHelperIndexes,
    upkeep: (connection, entities) => helperIndexUpkeep(connection, helpedTables(connection, entities)),
  },
  copying: sqliteCopying,
  foldName: foldAscii,
  storedType: (type) => (type.native === undefined ? type : { ...type, native: undefined }),
  typeName: (type, table) => typeName(type, table?.strict),
  typeOf,
  fits,
  stillServes,
  indexMethod: () => undefined,
  literal,
  now: ({ type, format }) => (type === 'date' ? "date('now')" : NOW[format ?? 'iso']!),
  converted,
  inspect,
  definitions,
  detectType,
  detectMisfit,
  detectExpression,
  // SQLite compiles triggers and views, so the rehearsal in `render` finds those that a change would break.
  codeUses: () => ({ certain: [], possible: [] }),
  render,
  baseline,
  // SQLite has no schemas to create, no grants and no policies, and a migration holds the only write lock already.
  otherSchemas: () => [],
  includeSchemas: () => {},
  prepare: () => {},
  copyGrants: () => {},
  lockFor: () => {},
  tablesHidingRows: () => [],
  withAllRows: (_connection, _tables, work) => work(),
};

function literal(type: ValueType, value: unknown): string {
  const stored = storerFor(type, 'none')?.(value) ?? value;
  if (isBytes(stored)) {
    return `x'${Buffer.from(stored).toString('hex')}'`;
  }
  if (typeof stored !== 'string') {
    return String(stored);
  }
  // Line ends are spelled out so that a migration file means the same however it is saved.
  return stored.includes('\r') ? `CAST(${literal({ type: 'blob' }, Buffer.from(stored))} AS TEXT)` : quoteText(stored);
}

/** The helper indexes are among them, and SQLite's own tables are not. A trigger may share its name with a table, so its name gets a prefix. */
async function definitions(connection: Connection): Promise<Map<string, string>> {
  const { rows } = await connection.raw(
    `select iif(type = 'trigger', 'trigger ', '') || name, sql from sqlite_schema
      where sql is not null and name not glob 'sqlite_*' order by rowid`,
  );
  return new Map(rows as [string, string][]);
}
