import type { ColumnMeta, FieldMeta } from '../../entity/metadata.js';
import { ValidationError } from '../../errors.js';
import { BadValue, isRecord, kindOf } from '../../mapping/bad-value.js';
import { binder } from '../../mapping/binder.js';
import { decoder } from '../../mapping/column-codec.js';
import { type Fields, instantiate, valueAt } from '../../mapping/instantiate.js';
import { Issues } from '../../validation/issues.js';
import { checkFields } from '../../validation/validate.js';
import type { Model } from '../model.js';

/** The instance to write: the one given, or a new one that holds the data. */
export function toInstance(model: Model, data: unknown): Fields {
  const { meta } = model;
  if (!isRecord(data)) {
    throw model.error(`the data for a row must be an object, not ${kindOf(data)}`);
  }
  if (data.constructor === meta.class) {
    return adopt(model, data);
  }
  const copied = model.copy?.(data);
  if (copied) {
    return copied;
  }
  const instance = instantiate(meta);
  for (const key of Object.keys(data)) {
    const value = data[key];
    if (value === undefined) {
      continue;
    }
    const field = model.field(key);
    if (field.key !== key) {
      throw model.error(`give ${key} inside the object ${field.path[0]}`);
    }
    instance[key] = field.kind === 'column' ? value : ownValue(model, field, value);
  }
  return instance;
}

function adopt(model: Model, instance: Fields): Fields {
  for (const { property, keys } of model.meta.relations) {
    if (instance[property] && keys.some((key) => valueAt(instance, key.split('.')) === undefined)) {
      throw model.error(`${property} is set, but relations are not saved along. Set ${keys.join(' and ')}`);
    }
  }
  for (const field of model.defaulted) {
    if (field.kind === 'embedded') {
      instance[field.key] = classValue(model, field, instance[field.key]);
    }
  }
  return instance;
}

/** A field of an instance as it is, unless it is an embedded object of another class, such as a literal. */
export function classValue(model: Model, field: FieldMeta, value: unknown): unknown {
  return field.kind === 'embedded' && value?.constructor !== field.class ? ownValue(model, field, value) : value;
}

/** An embedded object is copied into an instance of its class, so that its defaults leave the caller's untouched. */
export function ownValue(model: Model, field: FieldMeta, value: unknown): unknown {
  if (field.kind === 'column' || !isRecord(value)) {
    return value;
  }
  const copy = instantiate(field);
  const isInstance = value.constructor === field.class;
  for (const key of isInstance ? field.fields.map((inner) => inner.key) : Object.keys(value)) {
    if (value[key] !== undefined) {
      copy[key] = ownValue(model, model.field(`${field.property}.${key}`), value[key]);
    }
  }
  return copy;
}

/** Gives a written field the value that a read would. */
export function normalizeField(model: Model, column: ColumnMeta, instance: Fields): void {
  const holder = valueAt(instance, column.path.slice(0, -1)) as Fields | null;
  const value = holder?.[column.key] ?? null;
  if (value !== null) {
    holder![column.key] = decoder(column)(model.accessor(column.property).encode(value));
  }
}

/** Throws if any of the instances breaks a type or a rule. In a list, paths start with the position. */
export function assertValid(model: Model, instances: readonly Fields[], isList: boolean): void {
  const issues = new Issues();
  for (const [position, instance] of instances.entries()) {
    checkFields(model.meta.fields, instance, isList ? `[${position}]` : '', issues);
  }
  issues.throwIfAny(model.meta.name);
}

/** Binding stops at the first bad value and does not say whose it was. This finds them all. */
export function explainBinding(
  error: unknown,
  model: Model,
  columns: readonly ColumnMeta[],
  instances: readonly Fields[],
  isList: boolean,
): unknown {
  if (!(error instanceof BadValue)) {
    return error;
  }
  assertValid(model, instances, isList);
  // What is left is a limit of this database's own column.
  const issues = new Issues();
  for (const column of columns) {
    const bind = binder(model.meta, [column], model.storer);
    for (const [position, instance] of instances.entries()) {
      issues.attempt(isList ? `[${position}].${column.property}` : column.property, () => bind(instance, []));
    }
  }
  return new ValidationError(model.meta.name, issues.list);
}
