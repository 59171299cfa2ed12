import { MigrationError, QueryError } from '../../errors.js';
import type { Table } from '../catalog.js';
import type { Connection } from '../connection.js';
import { foldAscii, quoteName } from '../sql-text.js';
import { inspect } from './inspect.js';

/**
 * A rebuild in a file was written for the database that its author had. Another one may have more on that table, and
 * SQLite drops it without a word. Foreign keys are off meanwhile, so they are checked here.
 */
export async function guardScript(connection: Connection, script: string, run: () => Promise<void>): Promise<void> {
  const before = await inspect(connection);
  const orphans = await countOrphans(connection, before);
  const hasCounters =
    (await connection.raw("select 1 from sqlite_schema where name = 'sqlite_sequence'")).rows.length > 0;
  const counters = hasCounters ? (await connection.raw('select name, seq from sqlite_sequence')).rows : [];
  await run();
  const after = await inspect(connection);

  const words = foldAscii(script);
  const isNamed = (name: string): boolean =>
    [name, name.replaceAll('"', '""')].some((form) =>
      new RegExp(`(?<!\\w)${foldAscii(form).replace(/[^\w\s]/g, '\\$&')}(?!\\w)`).test(words),
    );
  for (const table of before) {
    const now = after.find(({ name }) => foldAscii(name) === foldAscii(table.name));
    const lost =
      now &&
      partsOf(table).find(
        ([kind, name]) => !isNamed(name) && !partsOf(now).some((part) => `${part}` === `${kind},${name}`),
      );
    if (lost) {
      throw new MigrationError(
        `it would lose the ${lost.join(' ')} of ${table.name}. Carry it over in the file, or name it there to let it go.`,
      );
    }
  }
  const added = (await countOrphans(connection, after)) - orphans;
  if (added > 0)
    throw new MigrationError(
      `it would leave ${added} more rows whose foreign key points at nothing. Correct the file or the rows.`,
    );
  for (const [name, value] of counters)
    await connection.raw('update sqlite_sequence set seq = max(seq, ?) where name = ?', [value, name]);
}

function partsOf({ columns, constraints, triggers = [] }: Table): [kind: string, name: string][] {
  return [
    ...columns.filter((column) => !column.implicit).map(({ name }): [string, string] => ['column', name]),
    ...constraints
      .filter(({ name }) => name && !name.startsWith('sqlite_'))
      .map(({ kind, name }): [string, string] => [kind === 'index' ? kind : 'constraint', name]),
    ...triggers.map((name): [string, string] => ['trigger', name]),
  ];
}

async function countOrphans(connection: Connection, tables: readonly Table[]): Promise<number> {
  let count = 0;
  for (const { name } of tables.filter(({ constraints }) => constraints.some(({ kind }) => kind === 'foreignKey'))) {
    try {
      count += Number((await connection.raw('select count(*) from pragma_foreign_key_check(?)', [name])).rows[0]![0]);
    } catch (error) {
      // A foreign key to columns that are not unique cannot be checked, and then all its rows count.
      if (!(error instanceof QueryError)) throw error;
      count += Number((await connection.raw(`select count(*) from ${quoteName(name)}`)).rows[0]![0]);
    }
  }
  return count;
}
