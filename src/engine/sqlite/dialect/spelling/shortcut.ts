import type { ColumnMeta, EntityMeta } from '../../../../entity/metadata.js';
import type { ValueType } from '../../../../mapping/value-check.js';

/**
 * A faster way to the result of `mirrorm_key(number, column)` or `mirrorm_sum(number, column)`. Statements are compiled
 * with those calls, which read each value in JavaScript and are right for any spelling.
 */
export interface Shortcut {
  entity: EntityMeta;
  column: ColumnMeta;
  /** SQL that gives the same as the call for values that are not odd. */
  direct(column: string, type: ValueType): string;
  /** Whether to scan for odd values where no index lists them. That pays only if an ordinary index serves `direct`. */
  isWorthScan: boolean;
}

const QUOTED_NAME = '"(?:[^"]|"")*"';
const CALL = String.raw`mirrorm_(key|sum)\((\d+), (${QUOTED_NAME}(?:\.${QUOTED_NAME})?)\)`;
/** Quoted text is matched too, only to pass over it. */
const QUOTED_OR_CALL = new RegExp(`'[^']*'|"[^"]*"|${CALL}`, 'g');

/** One such call in a statement. */
export interface ShortcutCall {
  text: string;
  name: 'key' | 'sum';
  number: number;
  /** The SQL for the column. */
  column: string;
}

export function mayHaveShortcuts(sql: string): boolean {
  return /mirrorm_(key|sum)\(/.test(sql);
}

export function replaceShortcutCalls(sql: string, replacement: (call: ShortcutCall) => string): string {
  return sql.replace(QUOTED_OR_CALL, (text, name: 'key' | 'sum' | undefined, number: string, column: string) =>
    name ? replacement({ text, name, number: Number(number), column }) : text,
  );
}

export function shortcutNumbers(sql: string): number[] {
  const numbers = [...sql.matchAll(QUOTED_OR_CALL)].flatMap(([, name, number]) => (name ? Number(number) : []));
  return [...new Set(numbers)];
}
