import { addDecimals } from '../../../../mapping/decimal.js';

// Exact work on decimals in SQLite's own functions, for text that is not odd.

/** A number of up to this many characters fits 64 bits without its point. */
const MAX_INTEGER_LENGTH = 18;

/** Sums are kept in a low and a high part of this many digits, so that billions of rows overflow neither. */
const PART_DIGITS = 9;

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

/** Sums the values as whole counts of their last digit. `slowSum` is an aggregate call for those that are too long. */
export function decimalSumSql(c: string, scale: number, slowSum: string): string {
  const units = `cast(replace(${c}, '.', '') as integer)`;
  const base = 10 ** PART_DIGITS;
  const low = `sum(${units} % ${base}) filter (where length(${c}) <= ${MAX_INTEGER_LENGTH})`;
  const high = `sum(${units} / ${base}) filter (where length(${c}) between ${PART_DIGITS + 1} and ${MAX_INTEGER_LENGTH})`;
  return `mirrorm_join_sums(${scale}, ${low}, ${high}, ${slowSum} filter (where length(${c}) > ${MAX_INTEGER_LENGTH}))`;
}

/** Puts the three parts of `decimalSumSql` together. Each is NULL if no value went into it. */
export function joinSums(scale: bigint, low: bigint | null, high: bigint | null, rest: string | null): string | null {
  if (low === null) {
    return rest;
  }
  const digits = String(low + (high ?? 0n) * 10n ** BigInt(PART_DIGITS));
  return addDecimals(`${digits}e-${scale}`, rest ?? '0');
}
