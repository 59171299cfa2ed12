import type { ValueType } from '../../../../mapping/value-check.js';

// Exact work on decimals in SQLite's own functions, for text that is not odd.

/** A number of up to this many characters fits 64 bits without its point. */
const MAX_INTEGER_LENGTH = 18;

/** The low part of a sum takes this many digits of each value, so that 900 million rows cannot overflow it. */
const LOW_DIGITS = 10;
const LOW_LIMIT = 10n ** BigInt(LOW_DIGITS);

/** What `decimalSortKey` gives, as SQL that an index can hold. */
export function decimalSortKeySql(c: string): string {
  const unsigned = `ltrim(${c}, '-0')`;
  const wholeLength = `substr(9999 + instr(${unsigned} || '.', '.'), 2)`;
  const digits = `case when instr(${c}, '.') then replace(rtrim(${unsigned}, '0'), '.', '') else ${unsigned} end`;
  const magnitude = `${wholeLength} || ${digits}`;
  return `case when ${c} glob '-*' then '-' || ${invertedSql(magnitude)} || '~' else ${magnitude} end`;
}

/** Swaps 0 with 9, 1 with 8 and so on. */
function invertedSql(digits: string): string {
  let inverted = digits;
  for (let low = 0; low < 5; low++) {
    const high = 9 - low;
    inverted = `replace(replace(replace(${inverted}, '${low}', 'x'), '${high}', '${low}'), 'x', '${high}')`;
  }
  return inverted;
}

/** The number that has this sort key. */
export function decimalOfSortKey(key: string): string {
  const isNegative = key.startsWith('-');
  const magnitude = isNegative ? key.slice(1, -1).replace(/\d/g, (digit) => String(9 - Number(digit))) : key;
  const point = 4 + Number(magnitude.slice(0, 4));
  return `${isNegative ? '-' : ''}0${magnitude.slice(4, point)}.${magnitude.slice(point)}`;
}

/**
 * Sums the values as whole counts of their last digit, in up to three parts: the low digits, the high digits, and in
 * JavaScript what those two miss. Each filter costs time, so the high part is only for a column that allows its digits.
 */
export function decimalSumSql(c: string, { precision = Number.POSITIVE_INFINITY, scale }: ValueType): string {
  const units = `cast(replace(${c}, '.', '') as integer)`;
  const lowLength = LOW_DIGITS + Number(scale !== 0);
  const low = `${units} % ${LOW_LIMIT}`;
  const hasHighPart = precision > LOW_DIGITS;
  const high = hasHighPart
    ? `sum(${units} / ${LOW_LIMIT}) filter (where octet_length(${c}) between ${lowLength + 1} and ${MAX_INTEGER_LENGTH})`
    : 'null';
  const isMissed = `octet_length(${c}) > ${hasHighPart ? MAX_INTEGER_LENGTH : lowLength}`;
  return `mirrorm_join_sums(${scale}, sum(${low}), ${high}, mirrorm_missed_sum(${c}, ${low}) filter (where ${isMissed}))`;
}

/** A step of the third part. The low part has taken `low` of this value. */
export function addMissed(sum: bigint, text: string, low: bigint): bigint {
  return sum + BigInt(text.replace('.', '')) - low;
}

/** Puts the parts of `decimalSumSql` together. The first two are NULL if no value went into them. */
export function joinSums(scale: bigint, low: bigint | null, high: bigint | null, missed: string): string | null {
  return low === null ? null : `${low + (high ?? 0n) * LOW_LIMIT + BigInt(missed)}e-${scale}`;
}
