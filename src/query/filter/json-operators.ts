import { brand } from '../brand.js';
import { refuseExtraOperands } from './operators.js';

/** A test of what a json column holds at a path. */
export class JsonAt<out Path, out Test> {
  declare protected readonly brand: Path;
  constructor(
    readonly path: unknown,
    readonly test: Test,
  ) {}
}

/** A test of the items of a JSON list. */
export class ListMatch<out Item> {
  declare protected readonly brand: never;
  constructor(
    readonly needs: 'all' | 'any',
    readonly items: readonly Item[],
  ) {}
}

brand(JsonAt, 'JsonAt');
brand(ListMatch, 'ListMatch');

/** The compiler can check only a path that is written out as one string. */
type CheckedPath<Path> = Path extends string ? (string extends Path ? never : Path) : never;

/**
 * Tests what a json column holds at a path, against a value or an operator. The path is keys and list positions with
 * dots between them, or an array of them. `null` also matches where there is nothing.
 *
 * @example
 * const darkMode = { settings: at('theme.mode', 'dark') };
 * const firstIsLarge = { lines: at('0.quantity', gt(10)) };
 */
export function at<const Path extends string | readonly (string | number)[], const Test>(
  path: Path,
  test: Test,
  ...extra: []
): JsonAt<CheckedPath<Path>, Test> {
  refuseExtraOperands('at', extra);
  return new JsonAt(path, test);
}

/** An array or a JSON list that holds all of these items. With none, it matches every row. */
export function includes<const Items extends readonly unknown[]>(...items: Items): ListMatch<Items[number]> {
  return new ListMatch('all', items);
}

/** An array or a JSON list that holds at least one of these items. With none, it matches nothing. */
export function includesAny<const Items extends readonly unknown[]>(...items: Items): ListMatch<Items[number]> {
  return new ListMatch('any', items);
}
