import type { DateFormat } from '../../../entity/options.js';
import type { FoundColumn, FoundTable } from '../findings.js';

/** Gives each `datetime` column whose rows and default show no format the usual one of its table, or of all tables. */
export function shareDateFormats(tables: readonly FoundTable[]): void {
  const overall = usualFormat(tables.flatMap(({ columns }) => columns));
  for (const { columns } of tables) {
    const usual = usualFormat(columns) ?? overall;
    for (const column of columns.filter(({ valueType }) => valueType.type === 'datetime')) {
      if (takesFormat(column, usual)) {
        column.valueType = { ...column.valueType, format: usual };
      }
    }
  }
}

function takesFormat(
  { valueType: { format }, isOwn, default: sql }: FoundColumn,
  usual: DateFormat | undefined,
): boolean {
  // These two formats spell a whole second alike, so a column that holds only those cannot tell them apart.
  const mayBeDjango = format === 'sql' && usual === 'django' && sql === undefined;
  return !isOwn && (format === undefined || mayBeDjango);
}

function usualFormat(columns: readonly FoundColumn[]): DateFormat | undefined {
  const counts = new Map<DateFormat, number>();
  for (const format of columns.flatMap(({ valueType }) => valueType.format ?? [])) {
    counts.set(format, (counts.get(format) ?? 0) + 1);
  }
  const [usual] = [...counts].sort(([, a], [, b]) => b - a)[0] ?? [];
  return usual === 'sql' && counts.has('django') ? 'django' : usual;
}
