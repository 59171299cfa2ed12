/** Marks a `toJSON` that mirrorm installed, and holds the properties that it leaves out. */
const HIDDEN = Symbol.for('mirrorm.hidden');

interface JsonMethod {
  (this: object, name: string): unknown;
  [HIDDEN]?: Set<PropertyKey>;
}

/**
 * Gives a class a `toJSON` that writes each bigint as digits and leaves out `hiddenKey`. A `toJSON` that the class
 * already has still runs, and its result is treated in the same way.
 */
export function guardJson(prototype: { toJSON?: JsonMethod }, hiddenKey: PropertyKey | undefined): void {
  const installed = Object.hasOwn(prototype, 'toJSON') ? prototype.toJSON?.[HIDDEN] : undefined;
  const hidden = installed ?? new Set();
  if (hiddenKey !== undefined) {
    hidden.add(hiddenKey);
  }
  if (!installed) {
    const value = guardedMethod(prototype.toJSON, hidden);
    Object.defineProperty(prototype, 'toJSON', { value, writable: true, configurable: true });
  }
}

function guardedMethod(inner: JsonMethod | undefined, hidden: Set<PropertyKey>): JsonMethod {
  const toJSON: JsonMethod = function (name) {
    const whole = inner ? inner.call(this, name) : this;
    if (typeof whole !== 'object' || whole === null || Array.isArray(whole)) {
      return whole;
    }
    const shown = Object.entries(whole).filter(([property]) => !hidden.has(property));
    return Object.fromEntries(shown.map(([property, value]) => [property, withBigintAsDigits(value)]));
  };
  toJSON[HIDDEN] = hidden;
  return toJSON;
}

function withBigintAsDigits(value: unknown): unknown {
  if (Array.isArray(value) && typeof value[0] === 'bigint') {
    return value.map(withBigintAsDigits);
  }
  // A program that gave BigInt a toJSON of its own has chosen how to write it.
  return typeof value === 'bigint' && !('toJSON' in BigInt.prototype) ? String(value) : value;
}
