import type { ColumnMeta, FieldMeta } from '../../entity/metadata.js';
import { decoder } from '../../mapping/column-codec.js';
import { type Fields, instantiate, valueAt } from '../../mapping/rows/instantiate.js';
import { isRecord } from '../../mapping/value-kind.js';
import { isReadableRecord, unreadableKind } from '../../validation/check-options.js';
import type { Model } from '../model.js';
import { isEmbeddedInstance } from '../model-copies.js';

/** A literal that has only ordinary properties. Nearly all data is one, and it needs no closer look. */
export function isPlainLiteral(given: unknown): given is Fields {
  const isLiteral = typeof given === 'object' && given !== null && Object.getPrototypeOf(given) === Object.prototype;
  return isLiteral && isReadableRecord(given);
}

/** Refuses data or a patch that says more than its own properties do. `inside` is the embedded object that it is for. */
export function checkReadable(model: Model, what: string, given: unknown, inside?: FieldMeta): asserts given is Fields {
  const isField = (name: string): boolean =>
    model.meta.field(inside ? `${inside.property}.${name}` : name) !== undefined;
  const kind = unreadableKind(given, isField);
  if (kind !== undefined) {
    throw model.error(`${what} must be an object of properties, not ${kind}`);
  }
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
  const isInstance = isEmbeddedInstance(value, field);
  if (!isInstance) {
    checkReadable(model, field.property, value, field);
  }
  const copy = instantiate(field);
  for (const key of isInstance ? field.fields.map((inner) => inner.key) : Object.keys(value)) {
    if (value[key] !== undefined) {
      copy[key] = ownValue(model, model.field(`${field.property}.${key}`), value[key]);
    }
  }
  return copy;
}

/** Sets a field. The embedded objects on the way are copied, since the instance may share them with others. */
export function setField(model: Model, instance: Fields, field: FieldMeta, value: unknown): void {
  if (field.path.length === 1) {
    instance[field.key] = value;
    return;
  }
  const around = model.field(field.path.slice(0, -1).join('.'));
  const holder = ownValue(model, around, valueAt(instance, around.path) ?? {}) as Fields;
  holder[field.key] = value;
  setField(model, instance, around, holder);
}

/** The object that has the field as its own property: the instance, or an embedded object if that is there. */
export function holderOf(instance: Fields, { path }: FieldMeta): Fields | null | undefined {
  return path.length === 1 ? instance : (valueAt(instance, path.slice(0, -1)) as Fields | null | undefined);
}

/** Gives a written field the value that a read would. */
export function normalizeField(model: Model, column: ColumnMeta, instance: Fields): void {
  const holder = holderOf(instance, column);
  const value = holder?.[column.key] ?? null;
  if (value !== null) {
    holder![column.key] = decoder(column)(model.accessor(column.property).encode(value));
  }
}

/** `null` counts as an object, since it may have been read from JSON's own null. */
export function isSameObject(left: unknown, right: unknown): boolean {
  return typeof left === 'object' && left === right;
}
