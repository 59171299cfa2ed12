import type { ValueType } from '../../mapping/value-check.js';

const SECONDS = '????-??-?? ??:??:??';
/** Text sorts after all numbers. */
const NO_NUMBER = "c >= ''";

const CONDITIONS: Record<string, string> = {
  text: "typeof(c) <> 'text'",
  integer: NO_NUMBER,
  bigint: NO_NUMBER,
  real: NO_NUMBER,
  boolean: "typeof(c) <> 'integer' or c not in (0, 1)",
  date: "c not glob '????-??-??'",
  uuid: 'c <> lower(c) collate binary',
  blob: "typeof(c) <> 'blob'",
  iso: "c not glob '????-??-??T??:??:??.???Z'",
  sql: `c not glob '${SECONDS}' and (c not glob '${SECONDS}.[0-9][0-9][0-9]' or c glob '*.000')`,
  unix: `${NO_NUMBER} or c <> round(c, 3)`,
  unixms: `${NO_NUMBER} or c <> round(c)`,
};

/** A condition that finds the values in column `c` that mirrorm would have spelled in another way. */
export function otherSpellings({ type, format, scale }: ValueType): string {
  if (type === 'decimal') {
    return otherDecimals(scale!);
  }
  return CONDITIONS[type === 'datetime' ? (format ?? 'iso') : type]!;
}

function otherDecimals(scale: number): string {
  const wrongScale = scale === 0 ? "c glob '*.*'" : `c not glob '*[0-9].${'?'.repeat(scale)}'`;
  const foreignCharacter = "c glob '*[^0-9.-]*'";
  const leadingZero = "c glob '0[0-9]*' or c glob '-0[0-9]*'";
  const negativeZero = `c = '-0${scale === 0 ? '' : '.'}${'0'.repeat(scale)}'`;
  // printf clears most values at half the cost of the patterns, but is exact only up to 15 digits.
  const isSuspect = `c <> printf('%.${scale}f', c)`;
  return `${negativeZero} or (${isSuspect} and (${wrongScale} or ${foreignCharacter} or ${leadingZero}))`;
}
