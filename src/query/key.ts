import type { ColumnMeta } from '../entity/metadata.js';
import { NotFoundError } from '../errors.js';
import { isRecord, kindOf } from '../mapping/bad-value.js';
import { shortestDecimal } from '../mapping/decimal.js';
import type { Fields } from '../mapping/instantiate.js';
import type { Model } from './model.js';

/** A key as the filter that finds its row. It holds values only, so a key cannot smuggle in an operator or NULL. */
export function keyFilter(model: Model, key: unknown): Fields {
  const { primaryKey } = model.meta;
  const names = primaryKey.map((column) => column.property);
  const named =
    isRecord(key) && Object.keys(key).length === names.length && names.every((name) => Object.hasOwn(key, name));
  if (names.length > 1 && !named) {
    throw model.error(`its key is an object of exactly ${names.join(' and ')}`);
  }
  const filter: Fields = {};
  for (const { property, codec } of primaryKey) {
    const value = named && !(codec && names.length === 1) ? key[property] : key;
    if (value === undefined || value === null || (isRecord(value) && !codec)) {
      throw model.error(`the key ${property} is ${kindOf(value)}. Give the value of a stored row's key`);
    }
    filter[property] = value;
  }
  return filter;
}

export function keyOf({ key }: Model, instance: Fields): unknown {
  if (key.length === 1) {
    return instance[key[0]!.column.key];
  }
  return Object.fromEntries(key.map(({ column }) => [column.key, instance[column.key]]));
}

/** Canonical values as one value that a Map takes for the same whenever the database would. */
export function identity(columns: readonly ColumnMeta[], values: readonly unknown[]): unknown {
  if (columns.length === 1) {
    return scalarIdentity(columns[0]!, values[0]);
  }
  return JSON.stringify(columns.map((column, position) => String(scalarIdentity(column, values[position]))));
}

function scalarIdentity({ type }: ColumnMeta, value: unknown): unknown {
  if (type === 'datetime') {
    return (value as Date).getTime();
  }
  if (type === 'blob') {
    return Buffer.from(value as Uint8Array).toString('hex');
  }
  return type === 'decimal' ? shortestDecimal(value as string) : value;
}

export function notFound({ meta }: Model): NotFoundError {
  const key = meta.primaryKey.map((column) => column.property).join(' and ');
  return new NotFoundError(`${meta.name}: no row has this ${key}. It was deleted, or never stored.`);
}
