import { ValidationError, type ValidationIssue } from '../errors.js';
import { BadValue } from '../mapping/bad-value.js';

const MAX_ISSUES = 100;

/** Collects issues up to a limit, so that huge input cannot make a huge error. */
export class Issues {
  readonly list: ValidationIssue[] = [];

  get count(): number {
    return this.list.length;
  }

  get full(): boolean {
    return this.list.length >= MAX_ISSUES;
  }

  add(path: string, rule: string, message: string): void {
    if (!this.full) {
      this.list.push({ path, rule, message });
    }
  }

  addRequired(path: string): void {
    this.add(path, 'required', 'is required');
  }

  /** Gives the result of `work`, or `undefined` if its value was bad. */
  attempt<T>(path: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof BadValue)) {
        throw error;
      }
      this.add(path, error.rule, error.message);
      return undefined;
    }
  }

  /** Runs a check that throws `BadValue`, and tells whether the value was good. */
  passes(path: string, check: () => void): boolean {
    const outcome = this.attempt(path, () => {
      check();
      return true;
    });
    return outcome === true;
  }

  throwIfAny(subject: string): void {
    if (this.list.length > 0) {
      throw new ValidationError(subject, this.list);
    }
  }
}

export function childPath(path: string, key: string | number): string {
  if (typeof key === 'number') {
    return `${path}[${key}]`;
  }
  return path ? `${path}.${key}` : key;
}

/** The keys and positions that `childPath` joined. */
export function pathSegments(path: string): (string | number)[] {
  return [...path.matchAll(/\[(\d+)\]|[^.[]+/g)].map(([key, position]) => (position ? Number(position) : key));
}
