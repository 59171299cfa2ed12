import { type ForeignKey, findNamed, foreignKeysOf, type Table } from '../../engine/schema/tables.js';
import { quoteName } from '../../engine/sql-text.js';
import { ForeignKeyViolationError, MigrationError } from '../../errors.js';
import { describeValues, type TableCopy } from './copy-table.js';
import { targetColumn } from './counterparts.js';
import type { Side } from './side.js';

/** Runs `work`, and finds out why if it breaks a foreign key. It asks the source, since the target may have aborted. */
export async function explainingReferences<T>(
  source: Side,
  target: Side,
  copies: readonly TableCopy[],
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ForeignKeyViolationError)) {
      throw error;
    }
    const orphan = await firstOrphan(source, target, copies);
    throw new MigrationError(
      orphan ??
        `the foreign key ${error.constraint} holds in the source, but the target compares its values otherwise, ` +
          'as with letter case or trailing spaces. Spell the keys alike on both sides, ' +
          "or make the target's tables first, with the source's types and collations.",
    );
  }
}

async function firstOrphan(source: Side, target: Side, copies: readonly TableCopy[]): Promise<string | undefined> {
  const tables = copies.map(({ to }) => to);
  for (const child of copies) {
    for (const key of foreignKeysOf(child.to)) {
      const referred = findNamed(tables, key.table, target.catalog.foldName);
      const parent = copies.find(({ to }) => to === referred);
      const columns = sourceColumns(source, target, child, key.columns);
      const references = parent ? sourceColumns(source, target, parent, key.references) : [];
      if (parent && columns.length === key.columns.length && references.length === columns.length) {
        const orphan = await describeOrphan(source, child.from, parent.from, { columns, references });
        if (orphan) {
          return orphan;
        }
      }
    }
  }
  return undefined;
}

/** The source's names for columns of the target, as far as it has them. */
function sourceColumns(source: Side, target: Side, { from, to }: TableCopy, names: readonly string[]): string[] {
  return names.flatMap((name) => {
    const wanted = findNamed(to.columns, name, target.catalog.foldName);
    return from.columns.find((column) => targetColumn(target, to, source, from, column.name) === wanted)?.name ?? [];
  });
}

async function describeOrphan(
  { catalog, connection }: Side,
  child: Table,
  parent: Table,
  { columns, references }: Pick<ForeignKey, 'columns' | 'references'>,
): Promise<string | undefined> {
  const inChild = (name: string): string => `child.${quoteName(name)}`;
  const shown = [...new Set([...child.primaryKey, ...columns])];
  // The parent's column comes first, so that its collation decides.
  const matches = columns.map((name, place) => `parent.${quoteName(references[place]!)} = ${inChild(name)}`);
  const query = `select ${shown.map(inChild).join(', ')} from ${await catalog.copying.ownRows(connection, child)} child
    where ${columns.map((name) => `${inChild(name)} is not null`).join(' and ')} and not exists
      (select 1 from ${await catalog.copying.ownRows(connection, parent)} parent where ${matches.join(' and ')}) limit 1`;
  const [row] = (await connection.raw(query)).rows;
  return (
    row &&
    `the row of ${child.name} with ${describeValues(shown, row)} refers to a row of ${parent.name} that does not exist. ` +
      'Correct or delete it in the source.'
  );
}
