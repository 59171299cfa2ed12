import type { Column, Table } from '../../engine/schema/tables.js';
import { targetColumn, targetTable } from './counterparts.js';
import { hasRow, type Side } from './side.js';

/**
 * mirrorm's own columns of times may hold only milliseconds. Where the source has finer times, the target's column is
 * widened and counts as adopted, so that no later migration narrows it. Gives a notice for each.
 */
export async function makeRoomForMicroseconds(source: Side, target: Side): Promise<string[]> {
  const notices: string[] = [];
  for (const from of source.tables) {
    const to = targetTable(target, from, source)!;
    for (const column of from.columns) {
      const counterpart = targetColumn(target, to, source, from, column.name);
      const statement = counterpart && target.catalog.copying.allowMicroseconds(to, counterpart);
      if (statement && (await hasFinerTimes(source, from, column))) {
        await target.connection.script(statement);
        await recordAsAdopted(target, to, counterpart);
        notices.push(`${to.name}.${counterpart.name} was widened, since its times have microseconds.`);
      }
    }
  }
  return notices;
}

function hasFinerTimes(source: Side, table: Table, column: Column): Promise<boolean> {
  return hasRow(source, table, source.catalog.copying.isFinerThanMilliseconds(column));
}

async function recordAsAdopted({ found: { bookkeeping } }: Side, table: Table, { name }: Column): Promise<void> {
  const record = await bookkeeping.recordOf(table.name);
  if (record) {
    const columns = record.columns.map(({ type, ...rest }) =>
      rest.name === name ? { adopted: type, ...rest } : { ...rest, type },
    );
    await bookkeeping.record(table.name, { ...record, columns });
  }
}
