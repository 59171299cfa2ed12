import type { ColumnMeta } from '../../../entity/metadata.js';
import { ValidationError } from '../../../errors.js';
import { BadValue } from '../../../mapping/bad-value.js';
import { binder } from '../../../mapping/rows/binder.js';
import { type Fields, instantiate, valueAt } from '../../../mapping/rows/instantiate.js';
import { kindOf } from '../../../mapping/value-kind.js';
import { childPath, Issues } from '../../../validation/issues.js';
import { checkFields } from '../../../validation/validate.js';
import type { Model } from '../../model.js';
import { fillStorableDefaults } from '../defaults.js';
import { checkReadable, classValue, isPlainLiteral, ownValue } from '../field-values.js';

/** The rows of one call, in the caller's order. */
export interface NewRows {
  model: Model;
  instances: readonly Fields[];
  /** Where a row stands in the caller's data, as the paths of its issues begin. */
  pathOf(position: number): string;
}

export function pathOfOnlyRow(): string {
  return '';
}

export function pathInList(position: number): string {
  return `[${position}]`;
}

export function checkList(model: Model, rows: unknown): unknown[] {
  if (!Array.isArray(rows)) {
    throw model.error(`the rows must be an array, not ${kindOf(rows)}`);
  }
  return Array.from(rows);
}

export function checkDistinct(model: Model, instances: readonly unknown[]): void {
  if (new Set(instances).size < instances.length) {
    throw model.error('one instance is in the list twice, and can hold only one key');
  }
}

/** The instance to write: the one given, or a new one that holds the data. */
export function toInstance(model: Model, data: unknown): Fields {
  if ((data as Fields | undefined)?.constructor === model.meta.class) {
    return adopt(model, data as Fields);
  }
  return toNewInstance(model, data);
}

/** A new instance that holds the data. Of data that is an instance itself, it takes the stored fields. */
export function toNewInstance(model: Model, data: unknown): Fields {
  if (isPlainLiteral(data)) {
    return model.copy?.(data) ?? copyData(model, data);
  }
  if (isOwnInstance(model, data)) {
    checkForeignKeysSet(model, data);
    const stored = model.meta.fields.map(({ key }) => [key, data[key]]);
    return copyData(model, Object.fromEntries(stored));
  }
  checkReadable(model, 'the data for a row', data);
  return copyData(model, data);
}

function copyData(model: Model, data: Fields): Fields {
  const instance = instantiate(model.meta);
  for (const key of Object.keys(data)) {
    const value = data[key];
    if (value === undefined) {
      continue;
    }
    const field = model.field(key);
    if (field.key !== key) {
      throw model.error(`give ${key} inside the object ${field.path[0]}`);
    }
    instance[key] = ownValue(model, field, value);
  }
  return instance;
}

/** An instance of a subclass does not count. It is read as data, so that its further fields are refused, not dropped. */
function isOwnInstance(model: Model, data: unknown): data is Fields {
  return data instanceof model.meta.class ? data.constructor === model.meta.class : model.isInstance(data);
}

function checkForeignKeysSet(model: Model, instance: Fields): void {
  for (const { property, keys } of model.meta.relations) {
    if (instance[property] && keys.some((key) => valueAt(instance, key.split('.')) === undefined)) {
      throw model.error(`${property} is set, but relations are not saved along. Set ${keys.join(' and ')}`);
    }
  }
}

function adopt(model: Model, instance: Fields): Fields {
  checkForeignKeysSet(model, instance);
  for (const field of model.defaulted) {
    if (field.kind === 'embedded') {
      instance[field.key] = classValue(model, field, instance[field.key]);
    }
  }
  return instance;
}

/** Fills in the defaults, and checks the rules. Types are checked as the values are bound. */
export function prepareRows(rows: NewRows): void {
  const { model, instances } = rows;
  fillStorableDefaults(model, model.defaulted, instances);
  if (model.hasRules) {
    assertValid(rows);
  }
}

function assertValid({ model, instances, pathOf }: NewRows): void {
  const issues = new Issues();
  for (const [position, instance] of instances.entries()) {
    checkFields(model.meta.fields, instance, pathOf(position), issues);
  }
  issues.throwIfAny(model.meta.name);
}

/** Binding stops at the first bad value and does not say whose it was. This finds them all. */
export function explainBinding(error: unknown, rows: NewRows, columns: readonly ColumnMeta[]): unknown {
  if (!(error instanceof BadValue)) {
    return error;
  }
  assertValid(rows);
  // The values fit their declarations, so what refused them is a limit of the real column.
  const { model, instances, pathOf } = rows;
  const issues = new Issues();
  for (const column of columns) {
    const bind = binder(model.meta, [column], model.storer);
    for (const [position, instance] of instances.entries()) {
      if (!column.generated || valueAt(instance, column.path) !== undefined) {
        issues.attempt(childPath(pathOf(position), column.property), () => bind(instance, []));
      }
    }
  }
  return new ValidationError(model.meta.name, issues.list);
}
