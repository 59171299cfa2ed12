import type { Connection } from '../../engine/connection.js';
import type { Table } from '../../engine/schema/catalog.js';
import { quoteName } from '../../engine/sql-text.js';
import { BadValue } from '../../mapping/bad-value.js';
import { convertStored, formatValueType, isWidening } from '../../mapping/conversion.js';
import { storedReader } from '../../mapping/stored-value.js';
import { type ValueType, valueCheck } from '../../mapping/value-check.js';

export const SAMPLE_SIZE = 5;
const PROGRESS_ROWS = 250_000;

export interface Conversion {
  kind: 'convertColumn' | 'redeclareColumn';
  column: string;
  from: ValueType;
  to: ValueType;
  label: string;
}

/** Some rows that stand in the way. */
export interface Offenders {
  count: number;
  total: number;
  keyNames: readonly string[];
  keys: unknown[][];
}

/** Such as `2 of 1,204 rows hold NULL (id 17, 803)`. */
export function describeOffenders({ count, total, keyNames, keys }: Offenders, fault: string): string {
  const tuple = (values: readonly unknown[]): string => {
    const text = values
      .map((value) => String(value instanceof Uint8Array ? Buffer.from(value).toString('hex') : value).slice(0, 60))
      .join(', ');
    return values.length > 1 ? `(${text})` : text;
  };
  const sample =
    keyNames.length > 0 ? ` (${tuple(keyNames)} ${keys.map(tuple).join(', ')}${count > keys.length ? ', …' : ''})` : '';
  return `${count.toLocaleString('en')} of ${total.toLocaleString('en')} rows ${fault}${sample}`;
}

/** Tries the conversion on every stored value, and gives the blocker if any would not survive. */
export async function checkConversion(
  connection: Connection,
  table: Table,
  { kind, column, from, to, label }: Conversion,
  onProgress?: (message: string) => void,
): Promise<string | undefined> {
  if (isWidening(from, to)) {
    return undefined;
  }
  const { primaryKey } = table;
  const selected = [column, ...primaryKey].map((name, position) => `${quoteName(name)} as c${position}`);
  const statement = {
    sql: `select ${selected.join(', ')} from ${quoteName(table.name)}`,
    width: selected.length,
    exactIntegers: true,
  };
  const offenders: Offenders = { count: 0, total: 0, keyNames: primaryKey, keys: [] };
  const [read, check] = [storedReader(to, () => null), valueCheck(to, 'store')];
  let reason = '';
  const cursor = await connection.cursor(statement, [], (...row) => row);
  for (let rows = await cursor.next(); rows.length > 0; rows = await cursor.next()) {
    for (const [value, ...key] of rows) {
      if (++offenders.total % PROGRESS_ROWS === 0) {
        onProgress?.(`checked ${offenders.total.toLocaleString('en')} rows of ${label}`);
      }
      try {
        if (value !== null && kind === 'convertColumn') {
          convertStored(value, from, to);
        } else if (value !== null) {
          check(read(value));
        }
      } catch (error) {
        if (!(error instanceof BadValue)) {
          throw error;
        }
        reason ||= error.message;
        if (offenders.count++ < SAMPLE_SIZE) {
          offenders.keys.push(key);
        }
      }
    }
  }
  await cursor.close();
  if (offenders.count === 0) {
    return undefined;
  }
  const rows = describeOffenders(offenders, `hold ${asFault(reason)}`);
  return `cannot change ${label} from ${formatValueType(from)} to ${formatValueType(to)}: ${rows}. Correct those rows, or keep the column as ${formatValueType(from)}.`;
}

/** From what a value must be, or from what a column holds that it must not, to what the value is. */
function asFault(reason: string): string {
  if (reason.startsWith('holds ')) {
    return reason.slice('holds '.length).replace(/\. [A-Z].*/, '');
  }
  return `a value that ${reason
    .replace(/^must be/, 'is not')
    .replace(/^must not/, 'does')
    .replace(/^must/, 'does not')}`;
}
