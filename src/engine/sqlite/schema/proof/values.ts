import { MigrationError } from '../../../../errors.js';
import type { Connection } from '../../../connection.js';
import type { Intent } from '../../../schema/proof.js';
import { updatedColumn } from '../../../schema/read-ddl.js';
import { runSupervised, type Supervisor } from '../../../schema/statements.js';
import { findNamed, type Table } from '../../../schema/tables.js';
import { foldAscii, mentions, quoteName, type Token } from '../../../sql-text.js';
import { inspect, schemaObjects } from '../inspect.js';
import { findDifference } from './compare-rows.js';
import { copyComparison, readCopy } from './copy.js';

export function runKeepingValues(connection: Connection, sql: string, intent: Intent): Promise<void> {
  return runSupervised(
    connection,
    sql,
    true,
    (statement) => superviseCopy(connection, statement, sql, intent) ?? superviseFill(connection, statement, intent),
  );
}

/** Once a rebuild has copied its rows, the old table and the new one are both there to be compared. */
function superviseCopy(
  connection: Connection,
  statement: readonly Token[],
  sql: string,
  intent: Intent,
): Supervisor | undefined {
  const copy = readCopy(statement, sql, intent);
  if (!copy) {
    return undefined;
  }
  return async (run) => {
    await run();
    const comparison = copyComparison(copy, await inspect(connection), intent);
    const difference = comparison && (await findDifference(connection, comparison));
    if (difference) {
      const { column, rows } = difference;
      const remedy = column.conversion
        ? 'Correct those rows, or keep the type that the column has in this database'
        : 'Keep the column as this database has it, or make this change by hand';
      throw new MigrationError(`it would change values of ${copy.source}.${column.name}: ${rows}. ${remedy}.`);
    }
  };
}

/** An UPDATE changes other columns only through triggers, so the tables that those can reach are set aside before it. */
function superviseFill(
  connection: Connection,
  statement: readonly Token[],
  { declared }: Intent,
): Supervisor | undefined {
  const filled = updatedColumn(statement);
  if (!filled || !declared.fills.includes(`${filled.table}.${filled.column}`)) {
    return undefined;
  }
  return async (run) => {
    const tables = await tablesInReach(connection, filled.table);
    const copyName = (position: number): string => `temp.mirrorm_before_${position}`;
    for (const [position, { name, columns }] of tables.entries()) {
      const list = columns.map((column) => `${quoteName(column.name)} as ${quoteName(column.name)}`).join(', ');
      await connection.script(`create table ${copyName(position)} as select ${list} from ${quoteName(name)}`);
    }
    await run();
    for (const [position, table] of tables.entries()) {
      const except = foldAscii(table.name) === foldAscii(filled.table) ? filled.column : undefined;
      await assertUnchanged(connection, table, copyName(position), except);
      await connection.script(`drop table ${copyName(position)}`);
    }
  };
}

async function tablesInReach(connection: Connection, start: string): Promise<Table[]> {
  const triggers = (await schemaObjects(connection)).filter(({ type }) => type === 'trigger');
  const all = await inspect(connection);
  const triggersOn = (table: string) => triggers.filter((trigger) => foldAscii(trigger.table) === foldAscii(table));
  const reached = new Set(triggersOn(start).length > 0 ? [findNamed(all, start, foldAscii)!] : []);
  for (const { name } of reached) {
    for (const table of all.filter((each) => triggersOn(name).some(({ sql }) => mentions(sql, each.name)))) {
      reached.add(table);
    }
  }
  return [...reached].filter((table) => !table.virtual);
}

/** Rows that a trigger adds, as to a log, harm none. */
async function assertUnchanged(
  connection: Connection,
  table: Table,
  copy: string,
  except: string | undefined,
): Promise<void> {
  const compared = (name: string) => ({ name, before: quoteName(name) });
  const names = table.columns.filter(({ name, computed }) => name !== except && !computed).map(({ name }) => name);
  const comparison = {
    before: copy,
    after: table.name,
    key: table.primaryKey.map(compared),
    columns: names.map(compared),
  };
  const difference = await findDifference(connection, comparison);
  if (difference) {
    throw new MigrationError(
      `it would change values of ${table.name}.${difference.column.name}, which it does not name: ${difference.rows}. ` +
        'Drop the trigger that does so while you migrate.',
    );
  }
}
