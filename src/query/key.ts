import type { ColumnMeta } from '../entity/metadata.js';
import { NotFoundError } from '../errors.js';
import { shortestDecimal } from '../mapping/decimal.js';
import type { Fields } from '../mapping/rows/instantiate.js';
import { isRecord, kindOf } from '../mapping/value-kind.js';
import { isOperator } from './brand.js';
import type { Model } from './model.js';

const FILTER_REMEDY = 'To choose rows by a filter, use findOne with { where }, updateMany or deleteMany';

/** A key as the filter that finds its row. It holds values only, so a key cannot smuggle in an operator or NULL. */
export function keyFilter(model: Model, key: unknown): Fields {
  model.checkHasKey('finding a row by key', 'Use findOne with { where }');
  const { primaryKey } = model.meta;
  const isNamed = namesKey(primaryKey, key);
  if (primaryKey.length > 1 && !isNamed) {
    const names = primaryKey.map((column) => column.property).join(' and ');
    throw model.error(`its key is an object of exactly ${names}${isRecord(key) ? `. ${FILTER_REMEDY}` : ''}`);
  }
  // The value of a sole key with a codec may itself be an object with a property of that name.
  const isValue = !isNamed || (primaryKey.length === 1 && primaryKey[0]!.codec !== undefined);
  const filter: Fields = {};
  for (const column of primaryKey) {
    filter[column.property] = checkKeyValue(model, column, isValue ? key : (key as Fields)[column.property]);
  }
  return filter;
}

function namesKey(primaryKey: readonly ColumnMeta[], key: unknown): boolean {
  return (
    isRecord(key) &&
    Object.keys(key).length === primaryKey.length &&
    primaryKey.every(({ property }) => Object.hasOwn(key, property))
  );
}

function checkKeyValue(model: Model, { property, codec }: ColumnMeta, value: unknown): unknown {
  const isFilter = isRecord(value) && (!codec || isOperator(value));
  if (isFilter || value === undefined || value === null || typeof value === 'symbol') {
    const problem = `the key ${property} is ${kindOf(value)}. Give the value of a stored row's key`;
    throw model.error(isFilter ? `${problem}. ${FILTER_REMEDY}` : problem);
  }
  return value;
}

export function keyOf({ key }: Model, instance: Fields): unknown {
  if (key.length === 1) {
    return instance[key[0]!.column.key];
  }
  return Object.fromEntries(key.map(({ column }) => [column.key, instance[column.key]]));
}

/** Turns canonical values into one key for a Map. Two such keys are equal when the database finds the values equal. */
export function identity(columns: readonly ColumnMeta[], values: readonly unknown[]): unknown {
  if (columns.length === 1) {
    return scalarIdentity(columns[0]!, values[0]);
  }
  return JSON.stringify(columns.map((column, position) => String(scalarIdentity(column, values[position]))));
}

function scalarIdentity({ type }: ColumnMeta, value: unknown): unknown {
  if (value === null) {
    return null;
  }
  if (type === 'datetime') {
    return (value as Date).getTime();
  }
  if (type === 'blob') {
    return Buffer.from(value as Uint8Array).toString('hex');
  }
  return type === 'decimal' ? shortestDecimal(value as string) : value;
}

export function notFound({ meta }: Model, isGuarded = false): NotFoundError {
  const key = meta.primaryKey.map((column) => column.property).join(' and ');
  if (isGuarded) {
    return new NotFoundError(`${meta.name}: no row has this ${key} and matches where. Nothing was changed.`);
  }
  return new NotFoundError(`${meta.name}: no row has this ${key}. It was deleted, or never stored.`);
}
