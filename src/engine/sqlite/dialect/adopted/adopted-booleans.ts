import { type ColumnPlace, defaultValue, type Read, sample } from './column-sample.js';

export type BooleanSpelling = readonly [yes: string | bigint, no: string | bigint];

export const AS_NUMBERS: BooleanSpelling = [1n, 0n];

const SPELLINGS: readonly BooleanSpelling[] = [
  AS_NUMBERS,
  ['t', 'f'],
  ['T', 'F'],
  ['true', 'false'],
  ['True', 'False'],
  ['TRUE', 'FALSE'],
];

/** How another program spells a column's booleans: as most of its first rows do, or else as its default does. */
export function adoptedBooleanSpelling(read: Read, column: ColumnPlace): BooleanSpelling {
  const stored = sample(read, column);
  const texts = (stored.length > 0 ? stored : defaultValue(read, column)).map(String);
  const counts = SPELLINGS.map((pair) => texts.filter((text) => pair.some((each) => String(each) === text)).length);
  return SPELLINGS[counts.indexOf(Math.max(...counts))]!;
}
