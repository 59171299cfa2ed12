import type { ColumnMeta } from '../../entity/metadata.js';
import type { ColumnType } from '../../entity/options.js';
import { mapItems } from '../../mapping/array-items.js';
import { BadValue } from '../../mapping/bad-value.js';
import { hasInexactNumber, parseJson } from '../../mapping/column-types/json.js';
import { printsBackAs, shortestDecimal } from '../../mapping/decimal.js';
import { parseCalendarDay } from '../../mapping/instant.js';

const TRUE = /^(true|yes|on|1|t|y)$/i;
const FALSE = /^(false|no|off|0|f|n)$/i;

/** Longer than any number or date that a column holds. */
const MAX_SCALAR_LENGTH = 2100;

type TextReader = (written: string, column: ColumnMeta) => unknown;

const READERS: Record<ColumnType, TextReader> = {
  text: readText,
  integer: scalar((text) => Number(wholeDigits(text))),
  real: scalar(readReal),
  bigint: scalar(wholeDigits),
  decimal: scalar(readDecimal),
  boolean: scalar(readBoolean),
  datetime: scalar(isoSpelling),
  date: scalar(
    (text) => parseCalendarDay(isoSpelling(text)) ?? refuse('must be a real day as YYYY-MM-DD, without a time'),
  ),
  uuid: (written) => written.trim(),
  json: readJson,
  blob: (written) => written.trim(),
};

/** Reads what a person, a form or a spreadsheet wrote as the JSON form of a column's type. It never guesses. */
export function coerceText(column: ColumnMeta, written: string): unknown {
  return READERS[column.type](written, column);
}

/** The same for those items of an array that are text. */
export function coerceItems(items: ColumnMeta, list: unknown): unknown[] {
  return mapItems(list, (item) => (typeof item === 'string' ? coerceText(items, item) : item));
}

function refuse(message: string): never {
  throw new BadValue(message, 'coerce');
}

/** A reader of short values, around which spaces mean nothing. */
function scalar(read: (text: string) => unknown): TextReader {
  return (written, { type }) => {
    const text = written.trim();
    if (text.length > MAX_SCALAR_LENGTH) {
      refuse(`is too long for a value of type ${type}`);
    }
    return read(text);
  };
}

/** Text stays as it is, unless it is exactly one member of an enum in another letter case. */
function readText(written: string, column: ColumnMeta): unknown {
  if (!column.enum) {
    return written;
  }
  const folded = written.trim().toLowerCase();
  const matching = column.enum.filter((member) => String(member).toLowerCase() === folded);
  return matching.length === 1 ? matching[0] : written;
}

function readBoolean(text: string): boolean {
  if (!TRUE.test(text) && !FALSE.test(text)) {
    refuse('must be true or false, yes or no, on or off, 1 or 0');
  }
  return TRUE.test(text);
}

/** The shortest spelling of a number. */
function digitsOf(text: string): string {
  if (/^[+-]?[\d.]*,[\d.,]*$/.test(text)) {
    refuse('has a comma, which could group thousands or mark decimals. Write it as 1234.5, or give a converter');
  }
  return shortestDecimal(text) ?? refuse('must be a number in plain digits, such as 1234.5');
}

function exactDigits(text: string): string {
  // Spreadsheets show long numbers with an exponent, and save only the digits that they show.
  if (/^[+-]?[\d.]+e[+-]?\d+$/i.test(text)) {
    refuse('has an exponent, so it may have lost digits. Write it out in full');
  }
  return digitsOf(text);
}

function wholeDigits(text: string): string {
  if (/^[+-]?\d{1,3}(\.\d{3})+$/.test(text)) {
    refuse('has a point that could group thousands or mark decimals. Write it without one');
  }
  const digits = exactDigits(text);
  return digits.includes('.') ? refuse('has a fraction, but must be a whole number') : digits;
}

/** Gives the text itself, since the zeros at the end of a decimal are part of its value. */
function readDecimal(text: string): string {
  exactDigits(text);
  return text;
}

function readReal(text: string): number {
  const digits = digitsOf(text);
  const significant = digits.replace(/[-.]/g, '').replace(/^0+/, '');
  // Other programs print floats with up to 17 digits, which need not be the digits that JavaScript prints.
  const isPrintedFloat = digits.includes('.') && significant.length <= 17 && Number(digits) !== 0;
  return isPrintedFloat || printsBackAs(digits) ? Number(digits) : refuse('has more digits than a real holds');
}

/** Rewrites the unambiguous spellings of a date and time, such as `2026/4/3 9:05` and `20260403T090500Z`, as ISO. */
function isoSpelling(text: string): string {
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

function readJson(written: string, { list }: ColumnMeta): unknown {
  const text = written.trim();
  // A form sends a list with one item as just that item.
  if (list && !text.startsWith('[')) {
    return [written];
  }
  const value = parseJson(text);
  if (value === undefined) {
    refuse('must be JSON text');
  }
  if (hasInexactNumber(text)) {
    refuse('has a number that JavaScript would round. Write it as a string');
  }
  return value;
}
