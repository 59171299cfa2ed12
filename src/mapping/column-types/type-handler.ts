import type { ColumnMeta } from '../../entity/metadata.js';
import { BadValue } from '../bad-value.js';
import { kindOf } from '../value-kind.js';

/** A column type with its limits. */
export type ValueType = Pick<ColumnMeta, 'type'> &
  Partial<Pick<ColumnMeta, 'length' | 'precision' | 'scale' | 'format' | 'enum' | 'native'>> & {
    /** For an array, whose own type is `json`: the type of each item. */
    readonly items?: ValueType | undefined;
  };

export type Convert = (value: unknown) => unknown;

/** What a value is wanted for. One that is only compared need not be within the limits of its column. */
export type Purpose = 'store' | 'compare';

/**
 * How the values of one column type are checked and converted. Each function throws `BadValue`, and none sees `null`.
 * A canonical value is the one spelling that equal values share, such as a UUID in lower case.
 */
export interface TypeHandler {
  /** Makes the function that takes a program's value and gives the canonical one. */
  checker(type: ValueType, purpose: Purpose): Convert;
  /** From what a driver returns, in any spelling that other programs use, as long as it can mean only one thing. */
  read(stored: unknown, type: ValueType): unknown;
  /** Puts the usual case ahead of the whole `read`, in a function small enough to be inlined into a hydrator. */
  shortcut?(read: Convert): Convert;
  /** From the canonical value to what JSON holds, where those differ. */
  toJson?(value: unknown): unknown;
  /** The reverse of `toJson`. Whatever is not in that form passes unchanged, for the checker to judge. */
  fromJson?(json: unknown): unknown;
}

export function unreadable(stored: unknown, expected: string): never {
  throw BadValue.holds(`${kindOf(stored)} that is not ${expected}`, 'Correct the value, or declare another type');
}

/** A stored number or string as trimmed text. Bytes and other objects give '', which no type reads. */
export function scalarText(stored: unknown): string {
  return typeof stored === 'object' ? '' : String(stored).trim();
}
