import { convertStored, parseValueType } from '../../../mapping/conversion.js';
import { addDecimals, decimalSortKey } from '../../../mapping/decimal.js';
import { foldCase } from '../../dialect/dialect.js';
import { storerFor } from '../column-types.js';
import type { Handle } from '../driver.js';

type Implementation = (value: unknown, argument?: unknown) => unknown;

/** The SQL functions that mirrorm adds to each connection. No table, index or trigger ever depends on them. */
export class SqlFunctions {
  readonly #implementations: Implementation[] = [];
  readonly #numbers = new Map<string, number>();

  /** The number under which `mirrorm_call(number, value, argument)` runs a function. NULL gives NULL. */
  define(identity: string, implementation: Implementation): number {
    const number = this.#numbers.get(identity) ?? this.#numbers.size;
    this.#numbers.set(identity, number);
    this.#implementations[number] = implementation;
    return number;
  }

  register(handle: Handle): void {
    const options = { deterministic: true, directOnly: true, safeIntegers: true, varargs: true };
    const define = (name: string, implementation: (value: never, ...rest: never[]) => unknown): void => {
      handle.function(name, options, (value, ...rest) =>
        value === null ? null : implementation(value as never, ...(rest as never[])),
      );
    };
    define('mirrorm_call', (number: bigint, value: unknown, argument: unknown) =>
      value === null ? null : this.#implementations[Number(number)]!(value, argument),
    );
    define('mirrorm_fold', (text: unknown) => foldCase(String(text)));
    define('mirrorm_decimal_key', (decimal: unknown) => decimalSortKey(String(decimal)));
    define('mirrorm_convert', (value: unknown, from: string, to: string) => {
      const target = parseValueType(to);
      const converted = convertStored(value, parseValueType(from), target);
      return (storerFor(target, 'none') ?? ((same) => same))(converted);
    });
    handle.aggregate<unknown>('mirrorm_sum', {
      ...options,
      step: (sum, next) => (next === null ? sum : addDecimals(String(sum ?? 0), String(next))),
    });
  }
}
