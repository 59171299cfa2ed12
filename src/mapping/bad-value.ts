/**
 * Says what is wrong with one value, without repeating the value. It never reaches a user: the caller, who knows
 * whose value it was, turns it into a `ValidationError`, a `QueryError` or a `DecodeError`.
 */
export class BadValue extends Error {
  readonly rule: string;

  constructor(message: string, rule = 'type', options?: ErrorOptions) {
    super(message, options);
    this.rule = rule;
  }
}

export function wrongType(expected: string, value: unknown): never {
  throw new BadValue(`must be ${expected}, not ${kindOf(value)}`);
}

export function kindOf(value: unknown): string {
  if (value === null || value === undefined || (typeof value === 'number' && !Number.isFinite(value))) {
    return `${value}`;
  }
  if (Array.isArray(value)) {
    return 'an array';
  }
  if (typeof value !== 'object') {
    return `a ${typeof value}`;
  }
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return tag === 'Object' ? 'an object' : `a ${tag}`;
}

/** An object that holds only properties: not an array, a Date, a Map or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) {
    return false;
  }
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
}

/** Runs a user's conversion, whose failure is a fault of the value. */
export function guarded<T>(what: string, convert: () => T): T {
  try {
    return convert();
  } catch (cause) {
    if (cause instanceof BadValue) {
      throw cause;
    }
    throw new BadValue(`is refused by its ${what}: ${cause instanceof Error ? cause.message : cause}`, what, { cause });
  }
}
