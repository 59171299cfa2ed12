import type { ColumnMeta } from '../../../entity/metadata.js';
import { mapItems } from '../../../mapping/array-items.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { characterCount } from '../../../mapping/column-types/text.js';
import { parseDecimal, printsBackAs, shortestDecimal, withoutTrailingZeros } from '../../../mapping/decimal.js';
import { fromJsonForm } from '../../../mapping/json-form.js';
import { NUMBER_TYPES } from '../../../mapping/value-check.js';

/** Throws `BadValue` for a canonical value that the server would round or cut without a word. */
export type ExactnessCheck = (value: never) => void;

const DAY_MS = 86_400_000;
const NAME_BYTES = 63;
const NUMBERS = /[\d.]+(?:e[+-]?\d+)?/gi;

/** `stored` is the column's real type. Where that holds every value of the property, there is nothing to check. */
export function exactnessCheck(column: ColumnMeta, stored: string): ExactnessCheck | undefined {
  if (column.items) {
    return arrayCheck(column.items, stored);
  }
  if (column.type === 'datetime') {
    return timeCheck(stored);
  }
  if (NUMBER_TYPES.includes(column.type)) {
    return numberCheck(column, stored);
  }
  return column.type === 'text' ? textCheck(column, stored) : undefined;
}

export function timeStepOf(stored: string): number {
  const digits = /^timestamp\(([012])\)/.exec(stored)?.[1];
  if (digits !== undefined) {
    return 10 ** (3 - Number(digits));
  }
  return stored === 'date' ? DAY_MS : 1;
}

/** Whether the column holds floating-point numbers that are coarser than the property's values. */
export function isCoarseFloat(column: ColumnMeta, stored: string | undefined): boolean {
  return stored === 'real' || (stored === 'double precision' && ['bigint', 'decimal'].includes(column.type));
}

export function holdsWholeNumbers(stored: string | undefined): boolean {
  return stored === 'smallint' || stored === 'integer' || stored === 'bigint';
}

function arrayCheck(items: ColumnMeta, stored: string): ExactnessCheck | undefined {
  const check = exactnessCheck(items, stored.replace(/\[\]$/, ''));
  return check && ((json: string) => mapItems(JSON.parse(json), (item) => check(fromJsonForm(items, item) as never)));
}

function timeCheck(stored: string): ExactnessCheck | undefined {
  const step = timeStepOf(stored);
  if (step === 1) {
    return undefined;
  }
  return (time: Date) => refuseUnless(time.getTime() % step === 0, stored, 'precision');
}

function numberCheck(column: ColumnMeta, stored: string): ExactnessCheck | undefined {
  if (isCoarseFloat(column, stored)) {
    const asRead = stored === 'real' ? asSinglePrecision : Number;
    return (value: number | bigint | string) => {
      const read = String(asRead(Number(value)));
      refuseUnless(shortestDecimal(read) === shortestDecimal(String(value)), stored, 'precision');
    };
  }
  const scale = scaleOf(stored);
  const neededScale = column.type === 'integer' || column.type === 'bigint' ? 0 : column.scale;
  if (scale === undefined || (neededScale !== undefined && neededScale <= scale)) {
    return undefined;
  }
  return (value: number | bigint | string) => refuseUnless(fitsScale(String(value), scale), stored, 'scale');
}

/** The digits after the point that a type keeps. A negative scale rounds to tens, hundreds and so on. */
function scaleOf(stored: string): number | undefined {
  if (holdsWholeNumbers(stored)) {
    return 0;
  }
  const scale = /^numeric\(\d+,(-?\d+)\)$/.exec(stored)?.[1];
  return scale === undefined ? undefined : Number(scale);
}

function fitsScale(number: string, scale: number): boolean {
  const { whole, fraction } = parseDecimal(number)!;
  const digits = withoutTrailingZeros(whole + fraction);
  return digits === '' || digits.length <= whole.length + scale;
}

/** What is read back from a `real` column: the shortest number that stands for the same 32 bits. */
function asSinglePrecision(value: number): number {
  const single = Math.fround(value);
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(single.toPrecision(digits));
    if (Math.fround(candidate) === single) {
      return candidate;
    }
  }
  return Number(single.toPrecision(9));
}

function textCheck(column: ColumnMeta, stored: string): ExactnessCheck | undefined {
  const keeps = textTest(column, stored);
  return keeps && ((text: string) => refuseUnless(keeps(text), stored, 'length'));
}

/** Types that mirrorm has no name for are used as text, so numbers and times may arrive here too. */
function textTest(column: ColumnMeta, stored: string): ((text: string) => boolean) | undefined {
  if (stored.endsWith('[]')) {
    return arrayTextTest(column, stored.slice(0, -2));
  }
  if (stored === 'oid') {
    // The server wraps a negative number around.
    return (text) => !text.includes('-');
  }
  if (/^(point|line|lseg|box|path|polygon|circle)$/.test(stored)) {
    return (text) => (text.match(NUMBERS) ?? []).every(printsBackAs);
  }
  const limit = Number(/\((\d+)\)/.exec(stored)?.[1]);
  if (/^character\(\d+\)$/.test(stored)) {
    // The column pads with spaces, and all of them are gone when it is read.
    return (text) => !text.endsWith(' ');
  }
  if (/^character varying\(\d+\)$/.test(stored) && limit !== column.length) {
    // The server refuses text that is too long, unless the excess is spaces.
    return (text) => characterCount(text) <= limit;
  }
  if (stored === 'name' || stored === '"char"') {
    return (text) => Buffer.byteLength(text) <= (stored === 'name' ? NAME_BYTES : 1);
  }
  if (/^(time|interval)/.test(stored)) {
    return (text) => longestFraction(text) <= (Number.isNaN(limit) ? 6 : limit);
  }
  const scale = stored === 'money' ? 2 : scaleOf(stored);
  return scale === undefined ? undefined : (text) => longestFraction(text) <= Math.max(scale, 0);
}

function arrayTextTest(column: ColumnMeta, itemType: string): ((text: string) => boolean) | undefined {
  // The items of a `character` array are read with their padding, so only those past the length are lost.
  const keeps = textTest({ ...column, length: undefined }, itemType.replace(/^character\(/, 'character varying('));
  return keeps && ((text) => itemTexts(text).every(keeps));
}

/** The items of an array of any dimension, without their quotes. */
function itemTexts(array: string): string[] {
  const items = array.slice(array.indexOf('{')).match(/"(?:\\.|[^"\\])*"|[^{},"]+/gs) ?? [];
  const present = items.map((item) => item.trim()).filter((item) => item.toUpperCase() !== 'NULL');
  return present.map((item) => item.replace(/^"|"$|\\(.)/gs, '$1'));
}

function longestFraction(text: string): number {
  let longest = 0;
  for (const [, fraction] of text.matchAll(/\.(\d+)/g)) {
    longest = Math.max(longest, withoutTrailingZeros(fraction!).length);
  }
  return longest;
}

function refuseUnless(isExact: boolean, stored: string, rule: string): void {
  if (!isExact) {
    throw new BadValue(`must fit the existing column, which is ${stored} and would round or cut it`, rule);
  }
}
