import { ValidationError, type ValidationIssue } from '../errors.js';
import { BadValue } from '../mapping/bad-value.js';

const MAX_ISSUES = 100;

/** Collects issues up to a limit, so that huge input cannot make a huge error. */
export class Issues {
  readonly list: ValidationIssue[] = [];

  get full(): boolean {
    return this.list.length >= MAX_ISSUES;
  }

  add(path: string, rule: string, message: string): void {
    if (!this.full) {
      this.list.push({ path, rule, message });
    }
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

  throwIfAny(subject: string): void {
    if (this.list.length > 0) {
      throw new ValidationError(subject, this.list);
    }
  }
}

export function childPath(path: string, key: string | number): string {
  return typeof key === 'number' ? `${path}[${key}]` : path ? `${path}.${key}` : key;
}
