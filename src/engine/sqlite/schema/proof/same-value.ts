import { formatValueType, parseValueType } from '../../../../mapping/conversion.js';
import { shortestDecimal } from '../../../../mapping/decimal.js';
import { parseInstant } from '../../../../mapping/instant.js';
import { NUMBER_TYPES, type ValueType } from '../../../../mapping/value-check.js';
import { isBytes } from '../../../../mapping/value-kind.js';
import type { Conversion } from '../../../schema/change.js';
import type { Handle } from '../../driver.js';

// This is the second opinion on a conversion, so it shares no code with the one that converts.

export type Types = Pick<Conversion, 'from' | 'to'>;

const TRUTH: Record<string, string> = { t: '1', true: '1', f: '0', false: '0' };

/** SQL that holds where two stored values are of one storage class and equal in every byte. */
export function identicalSql(before: string, after: string): string {
  return `(${after} is ${before} collate binary and typeof(${after}) = typeof(${before}))`;
}

/** SQL that holds where a converted value is the one that was stored before. */
export function sameValueSql(before: string, after: string, { from, to }: Types): string {
  const sameBytes = `cast(${after} as blob) is cast(${before} as blob)`;
  const sameMeaning = `mirrorm_same(${before}, ${after}, '${formatValueType(from)}', '${formatValueType(to)}')`;
  // The driver replaces bytes that are not UTF-8, so text that is to stay text is judged here alone.
  if (['text', 'blob', 'json'].includes(to.type)) {
    return `case when typeof(${before}) in ('integer', 'real') then ${sameMeaning} else ${sameBytes} end`;
  }
  // SQLite may round a float as it writes it out, and a number that stays the same is another time in another unit.
  const bytesTell = `'real' not in (typeof(${before}), typeof(${after}))${from.format === to.format ? '' : ` and ${before} is null`}`;
  return `case when ${bytesTell} and ${sameBytes} then 1 else ${sameMeaning} end`;
}

export function registerSameValue(handle: Handle): void {
  const types = new Map<string, ValueType>();
  const typeOf = (text: string): ValueType => {
    if (!types.has(text)) {
      types.set(text, parseValueType(text));
    }
    return types.get(text)!;
  };
  const options = { deterministic: true, directOnly: true, safeIntegers: true };
  handle.function('mirrorm_same', options, (before: unknown, after: unknown, from: string, to: string) => {
    const pair = { from: typeOf(from), to: typeOf(to) };
    const meaning = meaningOf(before, pair.from, pair);
    return meaning !== undefined && meaning === meaningOf(after, pair.to, pair) ? 1n : 0n;
  });
}

/** A value from either side of a conversion, in a form that both sides share and that loses nothing of either. */
function meaningOf(stored: unknown, own: ValueType, { from, to }: Types): string | undefined {
  if (stored === null) {
    return 'null';
  }
  const text = isBytes(stored) ? Buffer.from(stored).toString('latin1') : String(stored).trim();
  const involves = (...types: string[]): boolean => types.includes(from.type) || types.includes(to.type);
  if (involves('datetime', 'date')) {
    return instantOf(text, own);
  }
  if (involves('uuid')) {
    return text.toLowerCase();
  }
  if (involves('boolean') && Object.hasOwn(TRUTH, text.toLowerCase())) {
    return TRUTH[text.toLowerCase()];
  }
  const isPaddedCode = !NUMBER_TYPES.includes(own.type) && /^[+-]?0\d/.test(text);
  return isPaddedCode ? text : shortestDecimal(text);
}

/** Epoch milliseconds, followed by any digits past them. */
function instantOf(text: string, { format }: ValueType): string | undefined {
  const count = shortestDecimal(text);
  if (count !== undefined && (format === 'unix' || format === 'unixms')) {
    return shortestDecimal(format === 'unix' ? `${count}e3` : count);
  }
  const time = parseInstant(text);
  const finer = /\.\d{3}(\d*[1-9])/.exec(text)?.[1];
  return Number.isNaN(time) ? undefined : `${time}${finer ? `.${finer}` : ''}`;
}
