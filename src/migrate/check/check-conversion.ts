import type { Connection } from '../../engine/connection.js';
import type { Conversion } from '../../engine/schema/change.js';
import { describeOffenders, type Offenders, SAMPLE_SIZE } from '../../engine/schema/offenders.js';
import { type Table, tableSql } from '../../engine/schema/tables.js';
import { quoteName } from '../../engine/sql-text.js';
import { mapItems } from '../../mapping/array-items.js';
import { BadValue } from '../../mapping/bad-value.js';
import { allowsAll, convertStored, formatValueType, isWidening, membersOf } from '../../mapping/conversion.js';
import { storedReader } from '../../mapping/stored-value.js';
import { type Convert, type ValueType, valueCheck } from '../../mapping/value-check.js';
import { describeConversion } from '../plan/describe-change.js';
import type { Progress } from '../progress.js';

/** A conversion in the names that it will have, and the table and column that hold its values now. */
export interface ConversionCheck extends Conversion {
  kind: 'convertColumn' | 'redeclareColumn';
  live: { table: Table; column: string };
}

/** Tries the conversion on every stored value, and gives the blocker if any would not survive. */
export async function checkConversion(
  connection: Connection,
  check: ConversionCheck,
  progress: Progress,
): Promise<string | undefined> {
  const { from, to } = check;
  const rows = needsLook(check) ? await findUnfit(connection, check.live, trialOf(check), progress) : undefined;
  const [before, after] = [formatValueType(from), formatValueType(to)];
  return (
    rows &&
    `cannot ${describeConversion(check)}: ${rows}. Correct those rows, or keep the column as ${before === after ? 'it was' : before}.`
  );
}

function needsLook(check: ConversionCheck): boolean {
  const { kind, from, to } = check;
  // Any array can be read as text or JSON. One of a native type, unless that is an enum, is read through other SQL.
  const fitsUnseen = to.items ? to.native !== undefined && !to.items.enum : from.items !== undefined;
  const isSafeRedeclaration = kind === 'redeclareColumn' && (fitsUnseen || onlyGainsMembers(check));
  return !isSafeRedeclaration && !isWidening(from, to);
}

export function onlyGainsMembers({ from, to }: Conversion): boolean {
  const isSameType = formatValueType(from) === formatValueType(to);
  return isSameType && membersOf(from) !== undefined && allowsAll(membersOf(to), membersOf(from));
}

function trialOf({ kind, from, to }: ConversionCheck): Convert {
  if (kind === 'convertColumn') {
    return (value) => convertStored(value, from, to);
  }
  const [read, check] = [storedReader(to, () => null), valueCheck(to, 'store')];
  return to.items ? arrayTrial(read, to.items) : (value) => check(read(value));
}

/** Reading gives the items in their JSON forms, and sees to their type but not to their limits. */
function arrayTrial(read: Convert, itemType: ValueType): Convert {
  const [readItem, checkItem] = [storedReader(itemType, () => null), valueCheck(itemType, 'store')];
  return (value) => {
    const items = mapItems(read(value), (item) => {
      checkItem(readItem(item));
      return item;
    });
    assertSameSpelling(String(value), items);
  };
}

/** Filters compare the items of a JSON list as they are spelled, so '1.5' will not do where '1.50' is looked for. */
function assertSameSpelling(stored: string, items: unknown): void {
  const isJson = stored.trimEnd().endsWith(']');
  if (isJson && JSON.stringify(JSON.parse(stored)) !== JSON.stringify(items)) {
    throw BadValue.mustBe('a list whose items are spelled as the new type spells them');
  }
}

/** Describes the rows for whose value, other than NULL, the trial throws `BadValue`. It reads them in batches. */
export async function findUnfit(
  connection: Connection,
  { table, column }: ConversionCheck['live'],
  trial: Convert,
  progress: Progress,
): Promise<string | undefined> {
  const selected = [column, ...table.primaryKey].map((name, position) => `${quoteName(name)} as c${position}`);
  const statement = {
    sql: `select ${selected.join(', ')} from ${tableSql(table)}`,
    width: selected.length,
    exactIntegers: true,
  };
  const offenders: Offenders = { count: 0, total: 0, keyNames: table.primaryKey, keys: [] };
  let firstFault: string | undefined;
  const cursor = await connection.cursor(statement, [], (...row) => row);
  for (let rows = await cursor.next(); rows.length > 0; rows = await cursor.next()) {
    for (const row of rows) {
      const fault = faultOf(row[0], trial);
      if (fault !== undefined) {
        firstFault ??= fault;
        addOffender(offenders, row.slice(1));
      }
    }
    offenders.total += rows.length;
    progress.rows(offenders.total, `${table.name}.${column}`);
  }
  await cursor.close();
  return firstFault && describeOffenders(offenders, `hold ${firstFault}`);
}

function faultOf(value: unknown, trial: Convert): string | undefined {
  try {
    if (value !== null) {
      trial(value);
    }
    return undefined;
  } catch (error) {
    if (error instanceof BadValue) {
      return error.fault;
    }
    throw error;
  }
}

function addOffender(offenders: Offenders, key: unknown[]): void {
  offenders.count++;
  if (offenders.keys.length < SAMPLE_SIZE) {
    offenders.keys.push(key);
  }
}
