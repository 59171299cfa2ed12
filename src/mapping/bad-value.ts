import { isError, kindOf } from './value-kind.js';

interface BadValueParts extends ErrorOptions {
  fault?: string;
  remedy?: string;
}

/**
 * Says what is wrong with one value, without repeating the value. It never reaches a user: the caller, who knows
 * whose value it was, turns it into a `ValidationError`, a `QueryError` or a `DecodeError`. The message continues a
 * sentence that starts with the name of a property or column: 'must be a UUID'.
 */
export class BadValue extends Error {
  /** The `rule` of the validation issue that it becomes. */
  readonly rule: string;
  /** What the value is, to follow words such as "2 rows hold": 'a value that is not a UUID'. */
  readonly fault: string;
  /** What to do about it, as a sentence without its full stop. */
  readonly remedy: string | undefined;

  constructor(message: string, rule = 'type', parts: BadValueParts = {}) {
    super(message, parts);
    this.rule = rule;
    this.fault = parts.fault ?? `a value that ${message}`;
    this.remedy = parts.remedy;
  }

  /** For a value that is not what its column demands. */
  static mustBe(expected: string, rule?: string): BadValue {
    return new BadValue(`must be ${expected}`, rule, { fault: `a value that is not ${expected}` });
  }

  static mustNotContain(part: string): BadValue {
    return new BadValue(`must not contain ${part}`, 'type', { fault: `a value that contains ${part}` });
  }

  /** For a stored value that cannot be read. */
  static holds(fault: string, remedy: string): BadValue {
    return new BadValue(`holds ${fault}. ${remedy}`, 'type', { fault, remedy });
  }
}

/** For a value of another JavaScript type than the expected one. */
export function wrongType(expected: string, value: unknown): never {
  const kind = kindOf(value);
  throw new BadValue(`must be ${expected}, not ${kind}`, 'type', { fault: `${kind} in place of ${expected}` });
}

/** Runs a user's codec or converter. If that throws, the value is taken to be at fault. */
export function guarded<T>(what: 'codec' | 'converter', convert: () => T): T {
  try {
    return convert();
  } catch (cause) {
    if (cause instanceof BadValue) {
      throw cause;
    }
    throw new BadValue(`is refused by its ${what}: ${isError(cause) ? cause.message : cause}`, what, { cause });
  }
}
