import { nameProblem } from '../naming.js';

/** Takes one fault of a declaration, as a sentence without its full stop. */
export type Report = (problem: string) => void;

/** Judges the value of one option, and gives the problem with it if there is one. */
export type OptionKind = (value: unknown, option: string) => string | undefined;

export function mustBe(expected: string, accepts: (value: unknown) => boolean): OptionKind {
  return (value, option) => (accepts(value) ? undefined : `${option} must be ${expected}`);
}

export function oneOf(allowed: readonly unknown[]): OptionKind {
  return mustBe(`one of: ${allowed.join(', ')}`, (value) => allowed.includes(value));
}

export function isText(value: unknown): value is string {
  return typeof value === 'string';
}

export function isSql(value: unknown): value is string {
  return isText(value) && value.trim() !== '';
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const ANYTHING: OptionKind = () => undefined;
export const BOOLEAN = mustBe('true or false', (value) => typeof value === 'boolean');
export const TEXT = mustBe('a string', isText);
export const NAME: OptionKind = nameProblem;
export const NAMES = mustBe('a name or a list of names', (value) => [value].flat().every(isText));

/**
 * Reports each option that is unknown or of the wrong kind, and gives the others, so that the scan can go on and find
 * further faults. `what` completes the sentence `"x" is not …`.
 */
export function soundOptions<Options>(
  given: unknown,
  kinds: Readonly<Record<string, OptionKind>>,
  what: string,
  report: Report,
): Partial<Options> {
  if (!isObject(given)) {
    report('the options must be an object');
    return {};
  }
  const sound: Record<string, unknown> = {};
  for (const [option, value] of Object.entries(given)) {
    if (value === undefined) {
      continue;
    }
    const problem = Object.hasOwn(kinds, option)
      ? kinds[option]!(value, option)
      : `"${option}" is not ${what}. Remove it`;
    if (problem) {
      report(problem);
    } else {
      sound[option] = value;
    }
  }
  return sound as Partial<Options>;
}

/** A `Report` that adds each problem to a list, with the place where it was found. */
export function reportTo(problems: string[], place: string): Report {
  return (problem) => {
    problems.push(`${place}: ${problem}.`);
  };
}
