import { describe, isClass, scanOnce } from '../entity/describe.js';
import type { Class } from '../entity/markers.js';
import type { ClassMeta, ColumnMeta } from '../entity/metadata.js';
import { EntityError } from '../errors.js';
import { encoder } from '../mapping/column-codec.js';
import { BUILT_IN_RULES } from './built-in-rules.js';
import { constantDefault } from './defaults.js';
import { Issues } from './issues.js';
import { ruleNamed, ruleNames, rulesOf } from './rule-book.js';

const ARRAY_RULES = ['required', 'min', 'max', 'len'];

/** The faults in defaults and rules, which the scan of a class cannot judge. It follows the classes of json columns. */
export function* declarationProblems(meta: ClassMeta, seen = new Set([meta])): Generator<string> {
  for (const column of meta.columns) {
    const label = `${meta.name}.${column.property}`;
    const innerProblems = [...problemsOfJsonClass(column, label, seen)];
    yield* ruleProblems(column, label);
    // A default cannot be encoded through a class that has faults.
    yield* innerProblems.length > 0 ? innerProblems : defaultProblems(column, label);
  }
}

function* ruleProblems(column: ColumnMeta, label: string): Generator<string> {
  const type = column.codec || column.type === 'json' ? undefined : column.type;
  for (const [name, argument] of rulesOf(column)) {
    const rule = ruleNamed(name);
    if (!rule) {
      yield `${label}: "${name}" is not a rule. Use one of ${ruleNames().join(', ')}, or call defineRule first.`;
    } else if (column.items && Object.hasOwn(BUILT_IN_RULES, name) && !ARRAY_RULES.includes(name)) {
      yield `${label}: the rule ${name} does not work on an array. Use ${ARRAY_RULES.join(', ')}, or a rule of your own.`;
    } else if (!rule.accepts(argument, type)) {
      yield `${label}: the rule ${name} does not work with this argument on ${column.type}.`;
    }
  }
}

function* problemsOfJsonClass(column: ColumnMeta, label: string, seen: Set<ClassMeta>): Generator<string> {
  if (column.type !== 'json' || !column.of) {
    return;
  }
  const target = column.of();
  if (!isClass(target)) {
    yield `${label}: of must give a class. Check its import.`;
    return;
  }
  const { meta, problems } = scanOnce(target);
  if (problems.length > 0) {
    yield* problems;
  } else if (!seen.has(meta)) {
    seen.add(meta);
    yield* declarationProblems(meta, seen);
  }
}

function defaultProblems(column: ColumnMeta, label: string): string[] {
  const value = constantDefault(column);
  if (value === undefined) {
    return [];
  }
  if (value === null) {
    return column.nullable ? [] : [`${label}: the default is null, which needs { nullable: true }.`];
  }
  const issues = new Issues();
  issues.attempt('', () => encoder(column, 'store')(value));
  return issues.list.map(({ message }) => `${label}: the default ${message}.`);
}

const checked = new WeakSet<ClassMeta>();

/** `describe`, with the further checks that `connect` makes, for a class that it was not given. */
export function checkedMeta(target: Class): ClassMeta {
  const meta = describe(target);
  if (checked.has(meta)) {
    return meta;
  }
  if (meta.fields.length === 0) {
    throw new EntityError([`${meta.name} has no columns. Use a class with @Column fields.`]);
  }
  const problems = new Set(declarationProblems(meta));
  if (problems.size > 0) {
    throw new EntityError([...problems]);
  }
  checked.add(meta);
  return meta;
}
