import type { ColumnType, DateFormat } from '../../../entity/options.js';
import { storedReader } from '../../../mapping/stored-value.js';
import type { ValueType } from '../../../mapping/value-check.js';
import type { Connection } from '../../connection.js';
import type { Column, Table } from '../../schema/catalog.js';
import { quoteName } from '../../sql-text.js';
import { fits, typeOf } from '../column-types.js';

const FALLBACKS: readonly ColumnType[] = ['integer', 'bigint', 'real', 'text', 'blob'];

/** Tells the formats apart by the look of one value. Epoch numbers of any other size could be either. */
function dateFormatOf(value: unknown): DateFormat | undefined {
  if (typeof value === 'string') {
    return /^.{10} \d\d:\d\d:\d\d(\.\d+)?$/.test(value) ? 'sql' : /^.{10}T.{12}Z$/.test(value) ? 'iso' : undefined;
  }
  const size = Math.abs(Number(value));
  return size >= 1e11 ? 'unixms' : size >= 1e8 ? 'unix' : undefined;
}

/** A declared type is only a hint in SQLite, so the values decide: the first type that reads them all and fits. */
export async function detectType(connection: Connection, table: Table, column: Column): Promise<ValueType | string> {
  const hinted = typeOf(column.type);
  const sql = `select ${quoteName(column.name)} as c0 from ${quoteName(table.name)} where c0 is not null`;
  const timestamps: ValueType[] =
    hinted?.type === 'datetime'
      ? [
          { type: 'datetime', format: 'unix' },
          { type: 'datetime', format: 'unixms' },
        ]
      : [];
  const inText: ValueType[] = hinted?.type === 'text' || !hinted ? [{ type: 'datetime' }] : [];
  let candidates = [...inText, ...(hinted ? [hinted] : []), ...timestamps, ...FALLBACKS.map((type) => ({ type }))]
    .filter((type) => fits(column.type, type))
    .map((type: ValueType) => ({ type, read: storedReader(type, () => null) }));
  const formats = new Set<DateFormat | undefined>();
  const cursor = await connection.cursor({ sql, width: 1, exactIntegers: true }, [], (value) => value);
  for (let values = await cursor.next(); values.length > 0; values = await cursor.next()) {
    for (const value of values) {
      formats.add(dateFormatOf(value));
      candidates = candidates.filter(({ type, read }) => {
        // Text that merely looks like a number stays text, and a date in a text column must have its time.
        if (type !== hinted && typeof value === 'string' && ['integer', 'bigint', 'real'].includes(type.type)) {
          return false;
        }
        if (inText.includes(type) && !dateFormatOf(value)) {
          return false;
        }
        try {
          return read(value) !== null;
        } catch {
          return false;
        }
      });
    }
  }
  await cursor.close();
  if (formats.size === 0) {
    return hinted && fits(column.type, hinted)
      ? hinted
      : { type: fits(column.type, { type: 'text' }) ? 'text' : 'real' };
  }
  const [format] = formats;
  const isCertain = ({ type }: { type: ValueType }): boolean =>
    !timestamps.includes(type) ||
    (formats.has(type.format) && !formats.has(type.format === 'unix' ? 'unixms' : 'unix'));
  const found = candidates.find(isCertain)?.type;
  if (!found) {
    return `no one type reads all of its values and is kept as it is by a column declared ${column.type || 'without a type'}`;
  }
  return found.type === 'datetime' && formats.size === 1 && !found.format ? { ...found, format } : found;
}
