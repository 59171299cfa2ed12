import type { DateFormat } from '../../../../entity/options.js';
import { commonDateFormat } from '../../../../mapping/column-types/date-formats.js';
import { type ColumnPlace, defaultValue, type Read, sample } from './column-sample.js';

/**
 * The format in which another program spells a column's dates. Its rows tell best, then its default, then the other
 * dates of its table, and last those of the other tables.
 */
export function adoptedDateFormat(
  read: Read,
  column: ColumnPlace,
  all: readonly ColumnPlace[],
): DateFormat | undefined {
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
