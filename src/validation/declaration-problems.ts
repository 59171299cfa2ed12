import { describe, scanOnce } from '../entity/describe.js';
import type { Class } from '../entity/markers.js';
import type { ClassMeta } from '../entity/metadata.js';
import { EntityError } from '../errors.js';
import { encoder } from '../mapping/column-codec.js';
import { constantDefault } from './defaults.js';
import { Issues } from './issues.js';
import { RULES, rulesOf } from './rule-book.js';

/** The faults in defaults and rules, which the scan of a class cannot judge. It follows the classes of json columns. */
export function* declarationProblems(meta: ClassMeta, seen = new Set([meta])): Generator<string> {
  for (const column of meta.columns) {
    const label = `${meta.name}.${column.property}`;
    const type = column.codec || column.type === 'json' ? undefined : column.type;
    for (const [name, argument] of rulesOf(column)) {
      const rule = RULES.get(name);
      if (!rule) {
        yield `${label}: "${name}" is not a rule. Use one of ${[...RULES.keys()].join(', ')}, or call defineRule first.`;
      } else if (!rule.accepts(argument, type)) {
        yield `${label}: the rule ${name} does not work with this argument on ${column.type}.`;
      }
    }
    if (column.schema && typeof column.schema['~standard']?.validate !== 'function') {
      yield `${label}: schema must be a Standard Schema.`;
    }
    const inner = column.type === 'json' && column.of ? scanOnce(column.of()) : undefined;
    if (inner && !seen.has(inner.meta)) {
      yield* inner.problems.length ? inner.problems : declarationProblems(inner.meta, seen.add(inner.meta));
    }
    const value = constantDefault(column);
    if (value === undefined || (value === null && column.nullable) || inner?.problems.length) {
      continue;
    }
    const issues = new Issues();
    if (value === null) {
      issues.add('', 'type', 'is null, which needs { nullable: true }');
    } else {
      issues.attempt('', () => encoder(column, 'store')(value));
    }
    for (const { message } of issues.list) {
      yield `${label}: the default ${message}.`;
    }
  }
}

const sound = new WeakSet<ClassMeta>();

/** `describe`, for work without a database, where no `connect` has checked the class. */
export function checkedMeta(target: Class): ClassMeta {
  const meta = describe(target);
  if (sound.has(meta)) {
    return meta;
  }
  const problems =
    meta.fields.length > 0
      ? [...declarationProblems(meta)]
      : [`${meta.name} has no columns. Use a class with @Column fields.`];
  if (problems.length > 0) {
    throw new EntityError(problems);
  }
  sound.add(meta);
  return meta;
}
