import type { ColumnMeta } from '../entity/metadata.js';
import type { ColumnType } from '../entity/options.js';
import { BadValue } from '../mapping/bad-value.js';
import { shortestDecimal } from '../mapping/decimal.js';
import { parseCalendarDay } from '../mapping/instant.js';

const TRUE = /^(true|yes|on|1|t|y)$/i;
const FALSE = /^(false|no|off|0|f|n)$/i;

/** Longer than any number or date that a column holds. */
const MAX_SCALAR_LENGTH = 2100;

function refuse(message: string): never {
  throw new BadValue(message, 'coerce');
}

function number(text: string, type: ColumnType): string {
  if (/^[+-]?[\d.]*,[\d.,]*$/.test(text)) {
    refuse('has a comma, which could group thousands or mark decimals. Write it as 1234.5, or give a converter');
  }
  // Spreadsheets show long numbers with an exponent, and save only the digits that they show.
  if (type !== 'real' && /^[+-]?[\d.]+e[+-]?\d+$/i.test(text)) {
    refuse('has an exponent, so it may have lost digits. Write it out in full');
  }
  return shortestDecimal(text) ?? refuse('must be a number in plain digits, such as 1234.5');
}

function wholeNumber(text: string, type: ColumnType): string {
  if (/^[+-]?\d{1,3}(\.\d{3})+$/.test(text)) {
    refuse('has a point that could group thousands or mark decimals. Write it without one');
  }
  const digits = number(text, type);
  return digits.includes('.') ? refuse('has a fraction, but must be a whole number') : digits;
}

function real(text: string): number {
  const digits = number(text, 'real');
  // Any 17 digits name one float, and longer ones are exact only if they print back.
  const significant = digits.replace(/[-.]/g, '').replace(/^0+/, '').length;
  const exact = shortestDecimal(String(Number(digits))) === digits;
  return exact || (digits.includes('.') && significant <= 17 && Number(digits) !== 0)
    ? Number(digits)
    : refuse('has more digits than a real holds');
}

function isoDate(text: string): string {
  if (/^\d\d?[/.-]\d\d?[/.-]\d{2,4}\b/.test(text)) {
    refuse('could be day first or month first. Write it as YYYY-MM-DD, or give a converter');
  }
  const padded = (digits: string): string => digits.padStart(2, '0');
  return text
    .replace(
      /^(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)/,
      (_all, year, _separator, month, day) => `${year}-${padded(month)}-${padded(day)}`,
    )
    .replace(/^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/, '$1-$2-$3T$4:$5:$6')
    .replace(/ (\d:)/, ' 0$1');
}

function json(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return refuse('must be JSON text');
  }
}

/** Reads what a person, a form or a spreadsheet wrote as the JSON form of a column's type. It never guesses. */
export function coerceText({ type, enum: members, list }: ColumnMeta, written: string): unknown {
  const text = written.trim();
  // A form sends a list of one as just that one.
  if (type === 'json') {
    return list && !text.startsWith('[') ? [written] : json(text);
  }
  if (type === 'blob' || type === 'uuid') {
    return text;
  }
  if (type === 'text') {
    const [only, ...more] = members?.filter((member) => String(member).toLowerCase() === text.toLowerCase()) ?? [];
    return more.length === 0 ? (only ?? written) : written;
  }
  if (text.length > MAX_SCALAR_LENGTH) {
    refuse(`is too long for a value of type ${type}`);
  }
  if (type === 'boolean') {
    return (
      TRUE.test(text) || (FALSE.test(text) ? false : refuse('must be true or false, yes or no, on or off, 1 or 0'))
    );
  }
  if (type === 'datetime') {
    return isoDate(text);
  }
  if (type === 'date') {
    return parseCalendarDay(isoDate(text)) ?? refuse('must be a real day as YYYY-MM-DD, without a time');
  }
  if (type === 'decimal') {
    return number(text, type) && text;
  }
  return type === 'real' ? real(text) : type === 'bigint' ? wholeNumber(text, type) : Number(wholeNumber(text, type));
}
