// The JSON form of a value is how JSON holds it: a bigint as digits, a Date as ISO text, a blob as base64.
import { describe } from '../entity/describe.js';
import type { ClassMeta, ColumnMeta, FieldMeta } from '../entity/metadata.js';
import { mapItems } from './array-items.js';
import { BadValue, wrongType } from './bad-value.js';
import { HANDLERS } from './column-types/all-types.js';
import { checkText } from './column-types/text.js';
import type { Purpose } from './column-types/type-handler.js';
import { fromFieldValue, toFieldValue } from './field-value.js';
import { type Fields, instantiate, setOwn } from './rows/instantiate.js';
import { type Convert, valueCheck } from './value-check.js';
import { isPlainObject, isRecord, kindOf, OPERATOR_BRAND } from './value-kind.js';

/** How deep objects and arrays may nest. Circular data ends here too. */
const MAX_DEPTH = 64;

/** What a class, or an embedded object, says about the objects in a JSON value. */
export type Shape = Pick<ClassMeta, 'class' | 'construct' | 'fields'>;

export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) {
    throw new BadValue(`must not be circular or nested deeper than ${MAX_DEPTH} levels`, 'depth');
  }
}

/** Holds a value to its column's option `list`. */
export function checkListOption({ list }: ColumnMeta, value: unknown): void {
  if (list !== undefined && list !== Array.isArray(value)) {
    wrongType(list ? 'an array' : 'an object', value);
  }
}

/** The class that the objects of a json column belong to. */
export function shapeOf(column: ColumnMeta): ClassMeta | undefined {
  return column.type === 'json' && column.of ? describe(column.of()) : undefined;
}

/** The same, but only where the field itself holds instances of that class and the class declares their fields. */
export function declaredShapeOf(column: ColumnMeta): ClassMeta | undefined {
  const shape = column.codec ? undefined : shapeOf(column);
  return shape && shape.fields.length > 0 ? shape : undefined;
}

/** Whether a required json column may hold JSON's own `null`, since nothing says what shape its values have. */
export function mayHoldJsonNull({ type, of, list, codec }: ColumnMeta): boolean {
  return type === 'json' && !of && list === undefined && !codec;
}

/** From one item of an array to its JSON form. */
export function itemToJson(items: ColumnMeta, purpose: Purpose): Convert {
  const check = valueCheck(items, purpose);
  const { toJson } = HANDLERS[items.type];
  return toJson ? (item) => toJson(check(item)) : check;
}

function itemFromJson(items: ColumnMeta, purpose: Purpose): Convert {
  const check = valueCheck(items, purpose);
  const { fromJson } = HANDLERS[items.type];
  return fromJson ? (item) => check(fromJson(item)) : check;
}

export function toJsonForm(field: FieldMeta, value: unknown, depth = 0): unknown {
  if (value === null) {
    return null;
  }
  if (field.kind === 'embedded') {
    return copyJson(value, field, depth);
  }
  const canonical = valueCheck(field, 'compare')(fromFieldValue(field, value));
  if (field.items) {
    return mapItems(canonical, itemToJson(field.items, 'compare'));
  }
  if (field.type === 'json') {
    checkListOption(field, canonical);
    return copyJson(canonical, shapeOf(field), depth);
  }
  const { toJson } = HANDLERS[field.type];
  return toJson ? toJson(canonical) : canonical;
}

/** Copies a value, and refuses whatever `JSON.stringify` would silently change. */
export function copyJson(value: unknown, shape: Shape | undefined, depth: number): unknown {
  checkDepth(depth);
  if (Array.isArray(value)) {
    return Array.from(value, (item) => copyJson(item, shape, depth + 1));
  }
  if (isRecord(value)) {
    return copyObject(value, shape, depth);
  }
  if (shape && value !== null) {
    return wrongType('an object', value);
  }
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) {
    return value;
  }
  if (typeof value === 'string') {
    return checkText(value);
  }
  throw new BadValue(`must not hold ${kindOf(value)}, which JSON would change. Convert it, or type it through { of }`);
}

function copyObject(source: Fields, shape: Shape | undefined, depth: number): Fields {
  const entries = Object.entries(source);
  if (!isPlainObject(source)) {
    checkIsData(source, entries.length, shape);
  }
  const copy = {};
  for (const [key, item] of entries) {
    if (item === undefined) {
      continue;
    }
    checkText(key);
    const field = fieldByKey(shape, key);
    setOwn(copy, key, field ? toJsonForm(field, item, depth + 1) : copyJson(item, undefined, depth + 1));
  }
  return copy;
}

/** Refuses an instance whose own properties are not what it stands for. */
function checkIsData(instance: Fields, propertyCount: number, shape: Shape | undefined): void {
  if (OPERATOR_BRAND in instance || typeof instance.toOperationNode === 'function') {
    throw new BadValue('must not hold SQL or an operator, since an operator cannot be a value. Give plain data');
  }
  if (propertyCount === 0 && !shape && showsPrivateState(instance)) {
    throw new BadValue(
      'must not hold an instance without properties of its own, which would be stored as {}. Copy its values',
    );
  }
}

function showsPrivateState(instance: Fields): boolean {
  for (let base = Object.getPrototypeOf(instance); Object.getPrototypeOf(base); base = Object.getPrototypeOf(base)) {
    if (Object.hasOwn(base, 'toJSON') || Object.values(Object.getOwnPropertyDescriptors(base)).some(({ get }) => get)) {
      return true;
    }
  }
  return false;
}

/** The reverse of `toJsonForm`. A value that is not in JSON form, such as a Date, is only checked. */
export function fromJsonForm(field: FieldMeta, json: unknown, purpose: Purpose = 'compare'): unknown {
  if (json === null) {
    return null;
  }
  if (field.kind === 'embedded') {
    return revive(json, field);
  }
  if (field.items) {
    return toFieldValue(field, mapItems(json, itemFromJson(field.items, purpose)));
  }
  if (field.type === 'json') {
    return toFieldValue(field, revive(json, shapeOf(field)));
  }
  const { fromJson } = HANDLERS[field.type];
  const value = fromJson ? fromJson(json) : json;
  return toFieldValue(field, valueCheck(field, purpose)(value));
}

function revive(json: unknown, shape: Shape | undefined): unknown {
  if (!shape || json === null) {
    return json;
  }
  if (Array.isArray(json)) {
    return json.map((item) => revive(item, shape));
  }
  if (!isRecord(json)) {
    return wrongType('an object', json);
  }
  const instance = instantiate(shape);
  for (const [key, item] of Object.entries(json)) {
    const field = fieldByKey(shape, key);
    if (field) {
      instance[key] = fromJsonForm(field, item);
    } else {
      setOwn(instance, key, item);
    }
  }
  return instance;
}

export function fieldByKey(shape: Shape | undefined, key: string): FieldMeta | undefined {
  return shape?.fields.find((field) => field.key === key);
}
