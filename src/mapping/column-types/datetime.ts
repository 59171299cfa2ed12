import type { DateFormat } from '../../entity/options.js';
import { BadValue, wrongType } from '../bad-value.js';
import { parseDecimal } from '../decimal.js';
import { isCalendarDay, isSupportedTime, parseInstant } from '../instant.js';
import { isDate } from '../value-kind.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

export const datetime: TypeHandler = {
  checker: () => checkDatetime,
  read(stored, { format }) {
    if (isDate(stored)) {
      return stored;
    }
    const isNumber = parseDecimal(scalarText(stored)) !== undefined;
    const time = isNumber ? timeOfCount(Number(stored), format) : timeOfText(stored);
    return isSupportedTime(time) ? new Date(time) : unreadable(stored, 'a date and time');
  },
  shortcut: (read) => (stored) => {
    const time = timeOfText(stored);
    return isSupportedTime(time) ? new Date(time) : read(stored);
  },
  toJson: (value) => (value as Date).toISOString(),
  fromJson(json) {
    if (typeof json !== 'string') {
      return json;
    }
    const time = parseInstant(json);
    if (Number.isNaN(time)) {
      const wrongPart = isCalendarDay(json.slice(0, 10)) ? 'time' : 'date';
      throw BadValue.mustBe(`a real ${wrongPart} in ISO-8601, such as 2026-04-03T12:00:00Z`);
    }
    return new Date(time);
  },
};

function checkDatetime(value: unknown): Date {
  if (!isDate(value)) {
    return wrongType('a Date', value);
  }
  if (!isSupportedTime(value.getTime())) {
    throw BadValue.mustBe('a valid Date in the years 1 to 9999');
  }
  return value;
}

function timeOfText(stored: unknown): number {
  return typeof stored === 'string' ? parseInstant(stored) : Number.NaN;
}

function timeOfCount(count: number, format: DateFormat | undefined): number {
  if (format !== 'unix' && format !== 'unixms') {
    throw BadValue.holds('a number, which could count seconds or milliseconds', "Add { format: 'unix' } or 'unixms'");
  }
  return Math.round(format === 'unix' ? count * 1000 : count);
}
