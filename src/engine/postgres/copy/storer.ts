import { BadValue } from '../../../mapping/bad-value.js';
import { type Convert, type ValueType, valueCheck } from '../../../mapping/value-check.js';
import type { Column } from '../../schema/tables.js';
import { typeOf } from '../types/column-types.js';

const WIDEN = "Correct the value, or widen the target's column";
const JSON_STRINGS = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

/** The most digits that a `real` is printed with. */
const REAL_DIGITS = 9;

/** The server refuses most values that do not fit. These are the checks for those that it would round or cut. */
export function storer(column: Column, type: ValueType): Convert {
  if (!type.items || !column.type.endsWith('[]')) {
    return scalarStorer(column.type);
  }
  const store = scalarStorer(column.type.slice(0, -'[]'.length));
  const quoted = (item: unknown): string => `"${String(store(item)).replace(/["\\]/g, '\\$&')}"`;
  return (json) => `{${(JSON.parse(json as string) as unknown[]).map(quoted).join(',')}}`;
}

function scalarStorer(declared: string): Convert {
  if (/^(timestamp|time|interval)\b/.test(declared)) {
    const digits = Number(/\((\d)\)/.exec(declared)?.[1] ?? 6);
    return refusing(new RegExp(`\\.\\d{${digits}}0*[1-9]`), `a time with more than ${digits} digits after the second`);
  }
  if (declared === 'jsonb') {
    return refuseRepeatedKeys;
  }
  if (declared === 'real' || declared === 'double precision') {
    return (value) => floatText(value as number, declared === 'real');
  }
  const type = typeOf(declared) ?? { type: 'text' };
  if (type.type !== 'text' && type.type !== 'decimal') {
    return (value) => value;
  }
  const check = valueCheck(type, 'store');
  return (value) => check(String(value));
}

function refusing(pattern: RegExp, fault: string): Convert {
  return (value) => {
    if (pattern.test(value as string)) {
      throw BadValue.holds(fault, WIDEN);
    }
    return value;
  };
}

/** `jsonb` keeps only the last value of a key, as `JSON.parse` does. */
function refuseRepeatedKeys(json: unknown): unknown {
  const countKeys = (text: string): number => text.replace(JSON_STRINGS, '').split(':').length;
  if (countKeys(json as string) !== countKeys(JSON.stringify(JSON.parse(json as string)))) {
    throw BadValue.holds('JSON with a repeated key', 'Correct the value');
  }
  return json;
}

function floatText(value: number, isSingle: boolean): string {
  if (isSingle && Number.isFinite(value) && !survivesAsSingle(value)) {
    throw BadValue.holds('a number that a real would round', WIDEN);
  }
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The server prints a `real` with the fewest digits that lead back to it. */
function survivesAsSingle(value: number): boolean {
  const single = Math.fround(value);
  const spellings = Array.from({ length: REAL_DIGITS }, (_, index) => Number(single.toPrecision(index + 1)));
  return spellings.find((spelling) => Math.fround(spelling) === single) === value;
}
