import type { Class } from '../entity/markers.js';
import type { ColumnMeta, FieldMeta } from '../entity/metadata.js';
import { EntityError, type ValidationIssue } from '../errors.js';
import { isRecord, kindOf } from '../mapping/bad-value.js';
import { encoder } from '../mapping/column-codec.js';
import type { Fields } from '../mapping/instantiate.js';
import { checkDepth, checkListness, shapeOf } from '../mapping/json-form.js';
import { checkedMeta } from './declaration-problems.js';
import { hasDefault } from './defaults.js';
import { childPath, Issues } from './issues.js';
import { RULES, rulesOf } from './rule-book.js';

/**
 * Every way in which an instance breaks its columns' types and rules, up to 100; empty if it is valid. A field that
 * an insert would fill in may be `undefined`.
 */
export function validate(instance: object): ValidationIssue[] {
  const issues = new Issues();
  checkFields(checkedMeta(instance?.constructor as Class).fields, instance as Fields, '', issues);
  return issues.list;
}

/** Whether a column demands more than its type. */
export function hasRules(column: ColumnMeta): boolean {
  return (
    column.rules !== undefined || column.schema !== undefined || (column.type === 'json' && column.of !== undefined)
  );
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
    if (!(value === null ? field.nullable : mayBeMissing(field))) {
      issues.add(path, 'required', 'is required');
    }
  } else if (field.kind === 'embedded') {
    checkObject(field.fields, value, path, issues, depth);
  } else {
    checkValue(field, value, path, issues, depth);
  }
}

/** Checks a value that is not null against its type, then against its rules. */
export function checkValue(column: ColumnMeta, value: unknown, path: string, issues: Issues, depth = 0): void {
  const before = issues.list.length;
  const fields = column.codec ? undefined : shapeOf(column)?.fields;
  if (fields) {
    checkItems(fields, value, path, issues, depth + 1);
  }
  // Encoding goes through the whole value, so it is left to the outermost column.
  const check = (): unknown =>
    fields && depth > 0 ? (checkListness(column, value) ?? true) : encoder(column, 'store')(value);
  const isSound = issues.list.length > before ? Array.isArray(value) : issues.attempt(path, check) !== undefined;
  if (isSound) {
    checkRules(column, value, path, issues);
  }
}

/** Gives the value as the column's Standard Schema puts it out. */
export function checkRules(column: ColumnMeta, value: unknown, path: string, issues: Issues): unknown {
  for (const [name, argument] of rulesOf(column)) {
    const message = RULES.get(name)!.check(value, argument, column);
    if (message !== undefined) {
      issues.add(path, name, message);
    }
  }
  const result = column.schema?.['~standard'].validate(value);
  if (result instanceof Promise) {
    throw new EntityError([`${column.property}: its schema is asynchronous. Check such things in a hook.`]);
  }
  for (const { message, path: segments = [] } of result?.issues ?? []) {
    const keys = segments.map((segment) => (typeof segment === 'object' ? segment.key : segment));
    const inner = keys.reduce<string>(
      (sofar, key) => childPath(sofar, typeof key === 'number' ? key : String(key)),
      path,
    );
    issues.add(inner, 'schema', message);
  }
  return result && !result.issues ? result.value : value;
}

function checkItems(fields: readonly FieldMeta[], value: unknown, path: string, issues: Issues, depth: number): void {
  if (issues.attempt(path, () => checkDepth(depth) ?? true) === undefined) {
    return;
  }
  if (!Array.isArray(value)) {
    checkObject(fields, value, path, issues, depth);
  } else {
    for (const [position, item] of value.entries()) {
      if (!issues.full) {
        checkItems(fields, item, childPath(path, position), issues, depth + 1);
      }
    }
  }
}

function checkObject(fields: readonly FieldMeta[], value: unknown, path: string, issues: Issues, depth: number): void {
  if (isRecord(value)) {
    checkFields(fields, value, path, issues, depth);
  } else {
    issues.add(path, 'type', `must be an object, not ${kindOf(value)}`);
  }
}
