import type { ColumnMeta, EntityMeta } from '../../../../entity/metadata.js';
import type { ValueType } from '../../../../mapping/value-check.js';
import type { Spelling } from './spelling.js';

/**
 * A faster way to the result of `mirrorm_key(number, column)` or `mirrorm_sum(number, column)`. Statements are compiled
 * with those calls, which read each value in JavaScript and are right for any spelling.
 */
export interface Shortcut {
  entity: EntityMeta;
  column: ColumnMeta;
  /** What counts as odd, where the column's type does not tell. */
  spelling?: Spelling;
  /** SQL that gives the same as the call for values that are not odd. */
  direct(column: string, type: ValueType): string;
  /** Whether to scan for odd values where no index lists them. That pays only if an ordinary index serves `direct`. */
  isWorthScan: boolean;
  /** A test that the column is among the results of a SELECT, which an index serves even with odd values. */
  lookUp?(column: string, values: string): string;
}

const QUOTED_NAME = '"(?:[^"]|"")*"';
const CALL = String.raw`mirrorm_(key|sum)\((\d+), (${QUOTED_NAME}(?:\.${QUOTED_NAME})?)\)`;
/** What may follow a call to test it for equality, and a SELECT of the values that it is tested against. */
const EQUALITIES: Record<string, string> = {
  ' = ?': 'select ?',
  ' in (select value from json_each(?))': 'select value from json_each(?)',
};
const EQUALITY = Object.keys(EQUALITIES).join('|').replace(/[()?]/g, '\\$&');
/** Quoted text is matched too, only to pass over it. */
const QUOTED_OR_CALL = new RegExp(`'[^']*'|"[^"]*"|(${CALL})(${EQUALITY})?`, 'g');

/** One such call in a statement. */
export interface ShortcutCall {
  text: string;
  name: 'key' | 'sum';
  number: number;
  /** The SQL for the column. */
  column: string;
  /** The test for equality that follows the call, or ''. */
  test: string;
  /** A SELECT of the values in that test. */
  values: string | undefined;
}

export function mayHaveShortcuts(sql: string): boolean {
  return /mirrorm_(key|sum)\(/.test(sql);
}

/** A replacement stands for the call and its `test`. */
export function replaceShortcutCalls(sql: string, replacement: (call: ShortcutCall) => string): string {
  return sql.replace(QUOTED_OR_CALL, (match, text, name, number, column, test = '') =>
    text ? replacement({ text, name, number: Number(number), column, test, values: EQUALITIES[test] }) : match,
  );
}

export function shortcutNumbers(sql: string): number[] {
  const numbers = [...sql.matchAll(QUOTED_OR_CALL)].flatMap(([, text, , number]) => (text ? Number(number) : []));
  return [...new Set(numbers)];
}
