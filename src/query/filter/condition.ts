import type { Comparison } from '../../engine/dialect/dialect.js';
import type { Sql } from '../../engine/dialect/sql-parts.js';
import type { Join } from '../../entity/resolve-joins.js';
import type { Accessor } from '../model.js';

/** What a test is about: a column, or with `expression` something worked out from columns, such as a sum. */
export interface Subject extends Pick<Accessor, 'column' | 'token' | 'encode'> {
  expression?(alias: string): Sql;
}

export type Logic = 'and' | 'or' | 'not';

/** A test of one subject. */
export type Test =
  | { kind: 'null'; subject: Subject }
  | { kind: 'compare'; subject: Subject; slot: number; comparison: Comparison }
  | { kind: 'among'; subject: Subject; slot: number }
  | { kind: 'like'; subject: Subject; slot: number; ignoreCase: boolean; hasPrefix: boolean }
  | { kind: 'includes'; subject: Subject; slot: number; needs: 'all' | 'any'; nested: boolean };

/** A checked filter. Its values are in the slots of its call. */
export type Condition =
  | Test
  | { kind: Logic; parts: Condition[] }
  | { kind: 'exists'; join: Join; where: Condition }
  // The text has a gap for each value. The values have consecutive slots.
  | { kind: 'raw'; text: string; firstSlot: number }
  // It held only skips, and is true for every row. It `widens` if it was an `or` or a `not`, which lost its meaning.
  | { kind: 'skipped'; widens: boolean };

export const SKIPPED: Condition = { kind: 'skipped', widens: false };

/** Combines conditions. A group of only skips is itself skipped, and `or` leaves out what is skipped. */
export function group(logic: Logic, parts: Condition[]): Condition {
  if (!parts.some(isSkipped)) {
    return { kind: logic, parts };
  }
  if (parts.every(isSkipped)) {
    return { kind: 'skipped', widens: logic !== 'and' || parts.some(isWidened) };
  }
  return { kind: logic, parts: logic === 'or' ? parts.filter((part) => !isSkipped(part)) : parts };
}

export function isSkipped(condition: Condition): boolean {
  return condition.kind === 'skipped';
}

/**
 * Whether a write must refuse a filter. Either it holds for every row whatever its values, as `{}` and `and()` do, or
 * skips have left nothing of an `or`, a `not` or a relation filter in it.
 */
export function isEmptyFilter(condition: Condition): boolean {
  return isAlways(true, condition) || isWidened(condition);
}

function isAlways(outcome: boolean, condition: Condition): boolean {
  switch (condition.kind) {
    case 'skipped':
      return outcome;
    case 'exists':
      return !outcome && isAlways(false, condition.where);
    case 'not':
      return isAlways(!outcome, condition.parts[0]!);
    case 'and':
    case 'or': {
      const needsAll = (condition.kind === 'and') === outcome;
      const agrees = (part: Condition): boolean => isAlways(outcome, part);
      return needsAll ? condition.parts.every(agrees) : condition.parts.some(agrees);
    }
    default:
      return false;
  }
}

function isWidened(condition: Condition): boolean {
  if (condition.kind === 'skipped') {
    return condition.widens;
  }
  if (condition.kind === 'exists') {
    return isSkipped(condition.where) || isWidened(condition.where);
  }
  return 'parts' in condition && condition.parts.some(isWidened);
}
