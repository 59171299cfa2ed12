const DAY_MS = 86_400_000;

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
  // The usual spellings are read by position: `2026-01-02T03:04:05.678Z`, or with a space and `+00` or no zone.
  const end = text.length - (text[text.length - 1] === 'Z' ? 1 : text.endsWith('+00') ? 3 : 0);
  const isUsual = (end === 19 || (end > 20 && end <= 23 && text[19] === '.')) && (text[10] === 'T' || text[10] === ' ');
  if (isUsual && text[4] === '-' && text[7] === '-' && text[13] === ':' && text[16] === ':') {
    const day = dayNumber(digits(text, 0, 4), digits(text, 5, 7), digits(text, 8, 10));
    const clock = timeOfDay(digits(text, 11, 13), digits(text, 14, 16), digits(text, 17, 19));
    const time = day * DAY_MS + clock + digits(text, 20, end) * (end === 21 ? 100 : end === 22 ? 10 : 1);
    if (!Number.isNaN(time)) {
      return time;
    }
  }
  const match = ISO_LIKE.exec(text);
  if (!match) {
    return Number.NaN;
  }
  const part = (group: number): number => Number(match[group] ?? 0);
  const milliseconds = Number((match[7] ?? '').padEnd(3, '0').slice(0, 3));
  const offset = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10)) * 60_000;
  return dayNumber(part(1), part(2), part(3)) * DAY_MS + timeOfDay(part(4), part(5), part(6)) + milliseconds - offset;
}

/** `toISOString` for the supported years, which as a call into the runtime costs several times as much. */
export function isoText(date: Date): string {
  const time = date.getTime();
  const day = Math.floor(time / DAY_MS);
  const ms = time - day * DAY_MS;
  let year = Math.floor((day + DAYS_BEFORE_1970) / 365.2425) + 1;
  if (dayNumber(year + 1, 1, 1) <= day) {
    year++;
  }
  let month = Math.floor((day - dayNumber(year, 1, 1)) / 31) + 1;
  if (dayNumber(year, month + 1, 1) <= day) {
    month++;
  }
  const dayOfMonth = day - dayNumber(year, month, 1) + 1;
  const [hour, minute, second] = [(ms / 3_600_000) | 0, ((ms / 60_000) | 0) % 60, ((ms / 1000) | 0) % 60];
  // biome-ignore format: one line for each part, with its separator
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

const MONTH_STARTS = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_BEFORE_1970 = 719_162;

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
