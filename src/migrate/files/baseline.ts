import type { Catalog } from '../../engine/schema/catalog.js';
import type { Change } from '../../engine/schema/change.js';
import { type Constraint, findNamed, type Table } from '../../engine/schema/tables.js';
import type { Comparison } from '../compare.js';
import { fileText, partText } from './file-text.js';

/** The text of a first file that makes the mapped tables that exist already; `undefined` if there are none. */
export async function baselineText(found: Comparison, catalog: Catalog): Promise<string | undefined> {
  const tables = baselineTables(found, catalog);
  if (tables.length === 0) {
    return undefined;
  }
  const creations = tables.map((definition): Change => ({ kind: 'createTable', table: definition.name, definition }));
  const [rendering] = await catalog.render(undefined, [creations]);
  const records = [...found.recorded].filter(([table]) => found.live.some(({ name }) => name === table));
  return fileText(tables, partText(rendering!.steps, records), '');
}

/** The tables with as much of them as plain DDL can say. */
function baselineTables({ live, recorded, pairs }: Comparison, { foldName }: Catalog): Table[] {
  const tables = live.filter(
    (table) => !table.virtual && (recorded.has(table.name) || pairs.some((pair) => pair.live === table)),
  );
  const canWrite = (table: Table, constraint: Constraint): boolean => {
    if (constraint.kind === 'index') {
      return constraint.columns.length > 0 || recorded.get(table.name)?.constraints.includes(constraint.name) === true;
    }
    return constraint.kind === 'check' || findNamed(tables, constraint.table, foldName) !== undefined;
  };
  return tables.map((table) => ({
    ...table,
    constraints: table.constraints
      .filter((constraint) => canWrite(table, constraint))
      // The names that SQLite gives the indexes of UNIQUE clauses are reserved.
      .map((constraint) => ({ ...constraint, name: constraint.name.replace(/^sqlite_/, '') })),
  }));
}
