import { DATE_SPELLERS } from '../../../../mapping/column-types/date-formats.js';
import { shortestDecimal } from '../../../../mapping/decimal.js';
import { isoText, parseInstant } from '../../../../mapping/instant.js';
import type { Convert } from '../../../../mapping/value-check.js';
import type { ColumnRef, Sql } from '../../../dialect/sql-parts.js';
import { callOnValue } from '../call-on-value.js';
import type { Key, Keys } from '../keys.js';
import { decimalOfSortKey } from '../spelling/decimal-sql.js';
import type { Spelling } from '../spelling/spelling.js';

// An index of an adopted column holds the spelling of the program that owns it. These keys have that spelling too.

export interface AdoptedKey extends Key {
  /** What a cursor holds. That stays in mirrorm's own spelling, so that it means the same to every process. */
  bookmark: Sql;
  keyOfBookmark: Convert;
}

const WITH_MICROSECONDS = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}(\d{3})$/;
const ISO_LENGTH = '2026-01-02T03:04:05.678'.length;

/** Gives nothing for a column that is stored as mirrorm would store it. */
export function adoptedKey(keys: Keys, ref: ColumnRef): AdoptedKey | undefined {
  const spelling = ref.isExpression ? undefined : keys.stored.adopted.of(ref.entity, ref.column);
  if (!spelling) {
    return undefined;
  }
  if (spelling.words) {
    return wordKey(keys, ref, spelling);
  }
  return spelling.isNumber ? numberKey(keys, ref, spelling) : dateKey(keys, ref, spelling);
}

function wordKey(keys: Keys, ref: ColumnRef, spelling: Spelling): AdoptedKey {
  const spell: Convert = (value) => spelling.words![value ? 0 : 1];
  return { ...keys.spelled(ref, spelling, spell), bookmark: keys.of(ref, 'order').sql, keyOfBookmark: spell };
}

function numberKey(keys: Keys, ref: ColumnRef, spelling: Spelling): AdoptedKey {
  const holdsIntegers = keys.stored.affinity(ref.entity, ref.column) !== 'real';
  const spell: Convert = (decimal) => numberToBind(shortestDecimal(decimal as string)!, holdsIntegers);
  const keyOfBookmark: Convert = (key) => spell(decimalOfSortKey(String(key)));
  return { ...keys.spelled(ref, spelling, spell), bookmark: keys.of(ref, 'order').sql, keyOfBookmark };
}

/** A whole number of up to 64 bits is stored exactly, where a float could not tell it from its neighbours. */
function numberToBind(decimal: string, holdsIntegers: boolean): number | bigint {
  const whole = holdsIntegers && !decimal.includes('.') ? BigInt(decimal) : undefined;
  return whole !== undefined && whole === BigInt.asIntN(64, whole) ? whole : Number(decimal);
}

function dateKey(keys: Keys, ref: ColumnRef, spelling: Spelling): AdoptedKey {
  const spell = DATE_SPELLERS[spelling.format!] as Convert;
  const withMicroseconds = (date: Date, digits: string): string => `${DATE_SPELLERS.sqlms(date)}${digits}`;
  const key = keys.spelled(ref, spelling, spell);
  const bookmarkOf = (date: unknown, stored: unknown): string => {
    const [, digits = '000'] = (spelling.hasMicroseconds && WITH_MICROSECONDS.exec(String(stored))) || [];
    return isoText(date as Date).replace('Z', digits === '000' ? 'Z' : `${digits}Z`);
  };
  const keyOfBookmark: Convert = (bookmark) => {
    const date = new Date(parseInstant(String(bookmark)));
    const digits = String(bookmark).slice(ISO_LENGTH, -1);
    return digits !== '' && spelling.hasMicroseconds ? withMicroseconds(date, digits) : spell(date);
  };
  return {
    ...key,
    ...(spelling.hasMicroseconds && { spellHighest: (date) => withMicroseconds(date as Date, '999') }),
    bookmark: callOnValue(keys.functions, ref, 'bookmark', bookmarkOf, ref.sql),
    keyOfBookmark,
  };
}
