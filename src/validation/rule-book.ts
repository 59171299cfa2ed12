import type { ColumnMeta } from '../entity/metadata.js';
import { EntityError } from '../errors.js';
import { isPromise } from '../mapping/value-kind.js';
import { BUILT_IN_RULES, type Rule } from './built-in-rules.js';

const CUSTOM_RULES = Symbol.for('mirrorm.customRules');

/** Kept on `globalThis`, because the copy of mirrorm that checks a class need not be the one that defined its rule. */
function customRules(): Map<string, Rule> {
  const holder = globalThis as { [CUSTOM_RULES]?: Map<string, Rule> };
  holder[CUSTOM_RULES] ??= new Map();
  return holder[CUSTOM_RULES];
}

/**
 * Adds a rule that any column can name in its `rules`. The check gives `true`, or `false` or a message.
 *
 * @example
 * defineRule('multipleOf', (value: number, step: number) => value % step === 0 || `must be a multiple of ${step}`);
 * declare module 'mirrorm' { interface Rules { multipleOf?: number } }
 */
export function defineRule<Value, Argument = true>(
  name: string,
  check: (value: Value, argument: Argument) => boolean | string,
): void {
  if (typeof name !== 'string' || typeof check !== 'function' || Object.hasOwn(BUILT_IN_RULES, name)) {
    throw new EntityError(['defineRule takes a name that no built-in rule has, and a function.']);
  }
  customRules().set(name, {
    check: (value, argument) => messageOf(name, check(value as Value, argument as Argument)),
    accepts: () => true,
  });
}

function messageOf(rule: string, outcome: unknown): string | undefined {
  if (isPromise(outcome)) {
    throw new EntityError([`the rule ${rule} is asynchronous. Check such things in a hook.`]);
  }
  if (outcome === true) {
    return undefined;
  }
  return typeof outcome === 'string' ? outcome : `must pass the rule ${rule}`;
}

export function ruleNamed(name: string): Rule | undefined {
  return Object.hasOwn(BUILT_IN_RULES, name) ? BUILT_IN_RULES[name] : customRules().get(name);
}

export function ruleNames(): string[] {
  return [...Object.keys(BUILT_IN_RULES), ...customRules().keys()];
}

/** The rules that are switched on. */
export function rulesOf({ rules = {} }: ColumnMeta): [name: string, argument: unknown][] {
  return Object.entries(rules).filter(([, argument]) => argument !== undefined && argument !== false);
}
