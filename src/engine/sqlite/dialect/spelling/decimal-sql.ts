// Exact work on decimals in SQLite's own functions, for text that is not odd.

/** A number of up to this many characters fits 64 bits without its point. */
const MAX_INTEGER_LENGTH = 18;

/** Sums are kept in a low and a high part of this many digits, so that billions of rows overflow neither. */
export const PART_DIGITS = 9;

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

/** Sums the values as whole counts of their last digit. `slowSum` is an aggregate call for those that are too long. */
export function decimalSumSql(c: string, scale: number, slowSum: string): string {
  const units = `cast(replace(${c}, '.', '') as integer)`;
  const base = 10 ** PART_DIGITS;
  const low = `sum(${units} % ${base}) filter (where length(${c}) <= ${MAX_INTEGER_LENGTH})`;
  const high = `sum(${units} / ${base}) filter (where length(${c}) between ${PART_DIGITS + 1} and ${MAX_INTEGER_LENGTH})`;
  return `mirrorm_join_sums(${scale}, ${low}, ${high}, ${slowSum} filter (where length(${c}) > ${MAX_INTEGER_LENGTH}))`;
}
