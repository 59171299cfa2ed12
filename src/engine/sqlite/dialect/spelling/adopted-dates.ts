import type { DateFormat } from '../../../../entity/options.js';
import { commonDateFormat, DATE_SPELLERS } from '../../../../mapping/column-types/date-formats.js';
import type { Convert } from '../../../../mapping/value-check.js';
import { type ColumnPlace, defaultValue, type Read, sample } from './column-sample.js';

/** The format is looked for at the first write, so that a column that is only read costs nothing. */
export function adoptedDateStorer(read: Read, column: ColumnPlace, all: () => ColumnPlace[]): Convert {
  let format: DateFormat | undefined;
  return (date) => {
    format ??= adoptedDateFormat(read, column, all()) ?? 'iso';
    return DATE_SPELLERS[format](date as Date);
  };
}

/**
 * The format in which another program spells a column's dates. Its rows tell best, then its default, then the other
 * dates of its table, and last those of the other tables.
 */
function adoptedDateFormat(read: Read, column: ColumnPlace, all: readonly ColumnPlace[]): DateFormat | undefined {
  const stored = sample(read, column);
  const own = stored.length > 0 ? stored : defaultValue(read, column);
  const format = commonDateFormat(own);
  const hasOnlyWholeSeconds = format === 'sql' && !own.some((value) => String(value).includes('.'));
  if (own.length > 0 && !hasOnlyWholeSeconds) {
    return format;
  }
  const inTable = all.filter(({ table }) => table === column.table);
  const ofNeighbours = formatOfAll(read, inTable) ?? formatOfAll(read, all);
  // Django spells a whole second as SQL does, so only a fraction in another column tells the two apart.
  return format && ofNeighbours !== 'django' ? format : ofNeighbours;
}

function formatOfAll(read: Read, columns: readonly ColumnPlace[]): DateFormat | undefined {
  return (
    commonDateFormat(columns.flatMap((column) => sample(read, column))) ??
    commonDateFormat(columns.flatMap((column) => defaultValue(read, column)))
  );
}
