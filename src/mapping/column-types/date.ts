import { BadValue, wrongType } from '../bad-value.js';
import { isCalendarDay, parseCalendarDay } from '../instant.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

export const date: TypeHandler = {
  checker: () => checkDay,
  read: (stored) => parseCalendarDay(scalarText(stored)) ?? unreadable(stored, 'a day'),
};

function checkDay(value: unknown): string {
  if (typeof value !== 'string') {
    return wrongType("a string as 'YYYY-MM-DD'", value);
  }
  if (!isCalendarDay(value)) {
    throw BadValue.mustBe("a real day as 'YYYY-MM-DD'");
  }
  return value;
}
