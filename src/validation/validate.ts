import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../entity/markers.js';
import type { ColumnMeta, FieldMeta } from '../entity/metadata.js';
import { EntityError, type ValidationIssue } from '../errors.js';
import { encoder } from '../mapping/column-codec.js';
import { checkDepth, checkListOption, shapeOf } from '../mapping/json-form.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { isPromise, isRecord, kindOf } from '../mapping/value-kind.js';
import { checkedMeta } from './declaration-problems.js';
import { hasDefault } from './defaults.js';
import { childPath, Issues } from './issues.js';
import { refuseOptions } from './property-options.js';
import { ruleNamed, rulesOf } from './rule-book.js';

/**
 * Every way in which an instance breaks its columns' types and rules, up to 100; empty if it is valid. A field that
 * an insert would fill in may be `undefined`.
 */
export function validate(instance: object): ValidationIssue[];
export function validate(instance: object, options?: unknown): ValidationIssue[] {
  refuseOptions('validate', options);
  const issues = new Issues();
  checkFields(checkedMeta(instance?.constructor as Class).fields, instance as Fields, '', issues);
  return issues.list;
}

/** Whether a column demands more than its type. */
export function hasRules({ rules, schema, type, of }: ColumnMeta): boolean {
  return rules !== undefined || schema !== undefined || (type === 'json' && of !== undefined);
}

export function mayBeMissing(field: FieldMeta): boolean {
  return field.kind === 'embedded' ? field.nullable : hasDefault(field) || field.generated !== undefined;
}

export function checkFields(
  fields: readonly FieldMeta[],
  holder: Fields,
  path: string,
  issues: Issues,
  depth = 0,
): void {
  for (const field of fields) {
    if (!issues.full) {
      checkField(field, holder[field.key], childPath(path, field.key), issues, depth);
    }
  }
}

function checkField(field: FieldMeta, value: unknown, path: string, issues: Issues, depth: number): void {
  if (value === undefined || value === null) {
    const isAllowed = value === null ? field.nullable : mayBeMissing(field);
    if (!isAllowed) {
      issues.addRequired(path);
    }
  } else if (field.kind === 'embedded') {
    checkObject(field.fields, value, path, issues, depth);
  } else {
    checkValue(field, value, path, issues, depth);
  }
}

/** Checks a value that is not null against its type, then against its rules. */
export function checkValue(column: ColumnMeta, value: unknown, path: string, issues: Issues, depth = 0): void {
  if (checkType(column, value, path, issues, depth)) {
    checkRules(column, value, path, issues);
  }
}

/** Gives whether the column's rules can be judged on the value. */
function checkType(column: ColumnMeta, value: unknown, path: string, issues: Issues, depth: number): boolean {
  const shape = column.codec ? undefined : shapeOf(column);
  if (shape) {
    const issuesBefore = issues.count;
    checkObjects(shape.fields, value, path, issues, depth + 1);
    if (issues.count > issuesBefore) {
      // The rules of a list, such as its length, can be judged even where some of its items are bad.
      return Array.isArray(value);
    }
  }
  // Encoding goes through the whole value. To do it at every depth would take quadratic time.
  if (shape && depth > 0) {
    return issues.passes(path, () => checkListOption(column, value));
  }
  return issues.passes(path, () => encoder(column, 'store')(value));
}

/** Gives the value as the column's Standard Schema puts it out. */
export function checkRules(column: ColumnMeta, value: unknown, path: string, issues: Issues): unknown {
  for (const [name, argument] of rulesOf(column)) {
    const message = ruleNamed(name)!.check(value, argument, column);
    if (message !== undefined) {
      issues.add(path, name, message);
    }
  }
  return column.schema ? checkSchema(column, value, path, issues) : value;
}

function checkSchema({ schema, property }: ColumnMeta, value: unknown, path: string, issues: Issues): unknown {
  const outcome = schema!['~standard'].validate(value);
  if (isPromise(outcome)) {
    throw new EntityError([`${property}: its schema is asynchronous. Check such things in a hook.`]);
  }
  if (!outcome.issues) {
    return outcome.value;
  }
  for (const issue of outcome.issues) {
    issues.add(pathOfIssue(path, issue), 'schema', issue.message);
  }
  return value;
}

function pathOfIssue(start: string, issue: StandardSchemaV1.Issue): string {
  let path = start;
  for (const segment of issue.path ?? []) {
    const key = typeof segment === 'object' ? segment.key : segment;
    path = childPath(path, typeof key === 'number' ? key : String(key));
  }
  return path;
}

/** One object, or a list of them. */
function checkObjects(fields: readonly FieldMeta[], value: unknown, path: string, issues: Issues, depth: number): void {
  if (!issues.passes(path, () => checkDepth(depth))) {
    return;
  }
  if (!Array.isArray(value)) {
    checkObject(fields, value, path, issues, depth);
    return;
  }
  for (let position = 0; position < value.length && !issues.full; position++) {
    checkObjects(fields, value[position], childPath(path, position), issues, depth + 1);
  }
}

function checkObject(fields: readonly FieldMeta[], value: unknown, path: string, issues: Issues, depth: number): void {
  if (isRecord(value)) {
    checkFields(fields, value, path, issues, depth);
  } else {
    issues.add(path, 'type', `must be an object, not ${kindOf(value)}`);
  }
}
