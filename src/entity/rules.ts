/** What a value is compared with: a number, a decimal or a day in a string, or a Date. */
export type Bound = number | bigint | string | Date;

/**
 * Checks that a column's value must pass on every write, in `validate` and in `parse`. `null` in a nullable column
 * skips them. For a rule made with `defineRule`, add its name to this interface.
 */
export interface Rules {
  /** Not empty text, an empty array or an empty blob. `0` and `false` pass. */
  required?: boolean;
  /** The least value of a number, characters of a string, or items of an array. */
  min?: number | bigint | string;
  /** The greatest value of a number, characters of a string, or items of an array. */
  max?: number | bigint | string;
  /** The exact characters of a string or items of an array. */
  len?: number;
  email?: boolean;
  /** An `http` or `https` URL. */
  url?: boolean;
  /** Letters only, of any script. */
  alpha?: boolean;
  /** Digits, with an optional sign and fraction. */
  numeric?: boolean;
  oneOf?: readonly unknown[];
  gt?: Bound;
  gte?: Bound;
  lt?: Bound;
  lte?: Bound;
  pattern?: RegExp | string;
}
