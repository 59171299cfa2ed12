import { convertStored, parseValueType } from '../../../mapping/conversion.js';
import { addDecimals, decimalSortKey } from '../../../mapping/decimal.js';
import { foldCase } from '../../dialect/dialect.js';
import { storerFor } from '../column-types.js';
import type { Handle } from '../driver.js';
import { addMissed, decimalOfSortKey, joinSums } from './spelling/decimal-sql.js';

type Implementation = (value: unknown, argument?: unknown) => unknown;

const OPTIONS = { deterministic: true, directOnly: true, safeIntegers: true, varargs: true };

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
    const call = (number: bigint, value: unknown, argument?: unknown): unknown =>
      value === null ? null : this.#implementations[Number(number)]!(value, argument);
    addFunction(handle, 'mirrorm_call', call);
    addFunction(handle, 'mirrorm_key', call);
    addFunction(handle, 'mirrorm_fold', (text: unknown) => foldCase(String(text)));
    addFunction(handle, 'mirrorm_decimal_key', (decimal: unknown) => decimalSortKey(String(decimal)));
    addFunction(handle, 'mirrorm_convert', convert);
    addFunction(handle, 'mirrorm_decimal_of_key', decimalOfSortKey);
    addFunction(handle, 'mirrorm_join_sums', joinSums);
    handle.aggregate('mirrorm_missed_sum', { ...OPTIONS, start: 0n, step: addMissed as never, result: String });
    handle.function('mirrorm_add', OPTIONS, (a, b) => (a === null ? b : addToSum(a, b)));
    const step = (sum: unknown, ...[number, value]: unknown[]): unknown => addToSum(sum, call(number as bigint, value));
    handle.aggregate<unknown>('mirrorm_sum', { ...OPTIONS, step });
  }
}

/** The function gives NULL where its first argument is NULL. */
function addFunction(handle: Handle, name: string, implementation: (value: never, ...rest: never[]) => unknown): void {
  handle.function(name, OPTIONS, (value, ...rest) =>
    value === null ? null : implementation(value as never, ...(rest as never[])),
  );
}

/** Converts a stored value when a migration changes the type of its column. */
function convert(value: unknown, from: string, to: string): unknown {
  const target = parseValueType(to);
  const converted = convertStored(value, parseValueType(from), target);
  const store = storerFor(target, 'none');
  return store ? store(converted) : converted;
}

function addToSum(sum: unknown, next: unknown): unknown {
  return next === null ? sum : addDecimals(String(sum ?? 0), String(next));
}
