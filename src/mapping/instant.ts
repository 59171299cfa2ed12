const DAY_MS = 86_400_000;
const DAYS_BEFORE_1970 = 719_162;
const MONTH_STARTS = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** What the last digit counts in a fraction of one, two and three digits. */
const MS_OF_LAST_DIGIT = [100, 10, 1];

/** The years 0001 to 9999, in which ISO text sorts as time does. */
const EARLIEST = -62_135_596_800_000;
const LATEST = 253_402_300_799_999;

const ISO_LIKE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)? ?(?:Z|UTC|([+-])([01]\d)(?::?([0-5]\d))?)?)?$/i;

export function isSupportedTime(time: number): boolean {
  return time >= EARLIEST && time <= LATEST;
}

/**
 * Epoch milliseconds of an ISO-8601 date or date-time, or NaN. No zone means UTC, and digits past the millisecond
 * are cut. `Date.parse` will not do: it reads zoneless text as local time and lets February 30 pass.
 */
export function parseInstant(text: string): number {
  const time = parseUsualSpelling(text);
  return Number.isNaN(time) ? parseAnySpelling(text) : time;
}

/** Reads `2026-01-02T03:04:05.678Z` by position, also with a space, a shorter fraction, and `+00` or no zone. */
function parseUsualSpelling(text: string): number {
  const end = text.length - utcSuffixLength(text);
  const endsAfterSeconds = end === 19 || (end > 20 && end <= 23 && text[19] === '.');
  const hasSeparators = text[4] === '-' && text[7] === '-' && text[13] === ':' && text[16] === ':';
  if (!endsAfterSeconds || !hasSeparators || (text[10] !== 'T' && text[10] !== ' ')) {
    return Number.NaN;
  }
  const day = dayNumber(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10));
  const clock = timeOfDay(digits(text, 11, 13), digits(text, 14, 16), digits(text, 17, 19));
  const milliseconds = end === 19 ? 0 : digits(text, 20, end) * MS_OF_LAST_DIGIT[end - 21]!;
  return day * DAY_MS + clock + milliseconds;
}

function utcSuffixLength(text: string): number {
  if (text[text.length - 1] === 'Z') {
    return 1;
  }
  return text.endsWith('+00') ? 3 : 0;
}

function parseAnySpelling(text: string): number {
  const match = ISO_LIKE.exec(text);
  if (!match) {
    return Number.NaN;
  }
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', sign, zoneHour = 0, zoneMinute = 0] =
    match;
  const midnight = dayNumber(Number(year), Number(month), Number(day)) * DAY_MS;
  const clock = timeOfDay(Number(hour), Number(minute), Number(second));
  const milliseconds = Number(fraction.padEnd(3, '0').slice(0, 3));
  const offset = (Number(zoneHour) * 60 + Number(zoneMinute)) * 60_000;
  return midnight + clock + milliseconds + (sign === '-' ? offset : -offset);
}

/** The same as `toISOString` for the supported years, at a fraction of its cost. */
export function isoText(date: Date): string {
  const time = date.getTime();
  const day = Math.floor(time / DAY_MS);
  const ms = time - day * DAY_MS;
  // The estimates of the year and of the month are right, or too low by one.
  let year = Math.floor((day + DAYS_BEFORE_1970) / 365.2425) + 1;
  if (dayNumber(year + 1, 1, 1) <= day) {
    year++;
  }
  let month = Math.floor((day - dayNumber(year, 1, 1)) / 31) + 1;
  if (dayNumber(year, month + 1, 1) <= day) {
    month++;
  }
  const dayOfMonth = day - dayNumber(year, month, 1) + 1;
  const hour = (ms / 3_600_000) | 0;
  const minute = ((ms / 60_000) | 0) % 60;
  const second = ((ms / 1000) | 0) % 60;
  // biome-ignore format: one line for each part, ending in the code of its separator: - - T : : . Z
  return String.fromCharCode(
    digit(year / 1000), digit(year / 100), digit(year / 10), digit(year), 45,
    digit(month / 10), digit(month), 45,
    digit(dayOfMonth / 10), digit(dayOfMonth), 84,
    digit(hour / 10), digit(hour), 58,
    digit(minute / 10), digit(minute), 58,
    digit(second / 10), digit(second), 46,
    digit(ms / 100), digit(ms / 10), digit(ms), 90,
  );
}

/** The character code of the last digit before the point. */
function digit(number: number): number {
  return 48 + ((number | 0) % 10);
}

export function isCalendarDay(text: string): boolean {
  return text.length === 10 && isSupportedTime(parseInstant(text));
}

/** The day of text that names a midnight in UTC. */
export function parseCalendarDay(text: string): string | undefined {
  const time = parseInstant(text);
  return time % DAY_MS === 0 && isSupportedTime(time) ? new Date(time).toISOString().slice(0, 10) : undefined;
}

function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let position = start; position < end; position++) {
    const digit = text.charCodeAt(position) - 48;
    if (digit < 0 || digit > 9) {
      return Number.NaN;
    }
    value = value * 10 + digit;
  }
  return value;
}

function timeOfDay(hour: number, minute: number, second: number): number {
  return hour < 24 && minute < 60 && second < 60 ? ((hour * 60 + minute) * 60 + second) * 1000 : Number.NaN;
}

/** Days since 1970-01-01, or NaN for a day that the calendar does not have. */
function dayNumber(year: number, month: number, day: number): number {
  if (!(year >= 1 && month >= 1 && month <= 12 && day >= 1)) {
    return Number.NaN;
  }
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const dayOfYear = MONTH_STARTS[month - 1]! + (month > 2 ? leapDay : 0) + day - 1;
  if (dayOfYear >= MONTH_STARTS[month]! + (month > 1 ? leapDay : 0)) {
    return Number.NaN;
  }
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
  return past * 365 + leapDays + dayOfYear - DAYS_BEFORE_1970;
}
