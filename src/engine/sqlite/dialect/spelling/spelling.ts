import type { ValueType } from '../../../../mapping/value-check.js';

/** How the values of a column are stored, unless they are odd. Only an adopted column needs more than its type. */
export interface Spelling extends ValueType {
  /** The words of a boolean. */
  words?: readonly [yes: string, no: string];
  /** A decimal is stored as a number, and not as text. */
  isNumber?: boolean;
  /** A datetime of six places may have any digits in the last three. */
  hasMicroseconds?: boolean;
}
