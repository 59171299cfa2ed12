import { DATE_FORMATS, type DateFormat } from '../../entity/options.js';
import { isoText } from '../instant.js';

/** What each format stores for a Date. */
export const DATE_SPELLERS: Readonly<Record<DateFormat, (date: Date) => string | number>> = {
  iso: isoText,
  sql: (date) => withMilliseconds(date).replace('.000', ''),
  sqlms: withMilliseconds,
  sqlmstz: (date) => `${withMilliseconds(date)} +00:00`,
  sqlus: (date) => `${withMilliseconds(date)}000`,
  django: (date) => `${withMilliseconds(date)}000`.replace('.000000', ''),
  unix: (date) => date.getTime() / 1000,
  unixms: (date) => date.getTime(),
};

const TEXT_PATTERNS: Partial<Record<DateFormat, RegExp>> = {
  iso: /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/,
  sql: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.(?!000)\d{3})?$/,
  sqlms: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}$/,
  sqlmstz: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} \+00:00$/,
  sqlus: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{6}$/,
  django: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.(?!000000)\d{6})?$/,
};

/** Two formats may differ only in how they spell a whole second. Where no value tells, the more common one wins. */
const BY_LIKELIHOOD = new Set<DateFormat>(['sqlms', 'sql', 'django', ...DATE_FORMATS]);

/** The text format that spells the most of these stored values; `undefined` if none spells any. */
export function commonDateFormat(values: readonly unknown[]): DateFormat | undefined {
  let best: DateFormat | undefined;
  let bestCount = 0;
  for (const format of BY_LIKELIHOOD) {
    const count = values.filter((value) => typeof value === 'string' && TEXT_PATTERNS[format]?.test(value)).length;
    if (count > bestCount) {
      best = format;
      bestCount = count;
    }
  }
  return best;
}

function withMilliseconds(date: Date): string {
  return isoText(date).slice(0, -1).replace('T', ' ');
}
