import type { ColumnMeta } from '../../entity/metadata.js';
import { decimalSortKey } from '../../mapping/decimal.js';
import { type Fields, valueAt } from '../../mapping/rows/instantiate.js';
import { operand } from '../call.js';
import { identity } from '../key.js';
import type { Model } from '../model.js';

/** The canonical values of some columns of an instance, with `null` for NULL. */
export function canonicalValues(model: Model, columns: readonly ColumnMeta[], instance: Fields): unknown[] {
  return columns.map((column) => {
    const value = valueAt(instance, column.path) ?? null;
    return value === null ? null : operand(model, model.accessor(column.property), value);
  });
}

/** Equal for two instances exactly if they agree in these columns. */
export function identityOf(model: Model, columns: readonly ColumnMeta[], instance: Fields): unknown {
  return identity(columns, canonicalValues(model, columns, instance));
}

/**
 * Sorts by some columns, and keeps the order of equal items. Two transactions that write the same rows in this order
 * take their locks in the same order, and so cannot deadlock.
 */
export function sortedBy<Item>(
  columns: readonly ColumnMeta[],
  items: readonly Item[],
  canonicalValuesOf: (item: Item) => readonly unknown[],
): Item[] {
  if (items.length < 2) {
    return [...items];
  }
  const keyed = items.map((item) => ({
    item,
    keys: canonicalValuesOf(item).map((value, position) => sortKey(columns[position]!, value)),
  }));
  return keyed.sort((a, b) => compareKeys(a.keys, b.keys)).map(({ item }) => item);
}

/** The order in which a write gives its rows back, so that both engines agree. */
export function inKeyOrder(model: Model, instances: readonly Fields[]): Fields[] {
  const { primaryKey } = model.meta;
  return sortedBy(primaryKey, instances, (instance) => canonicalValues(model, primaryKey, instance));
}

type SortKey = string | number | bigint | boolean | null;

function sortKey(column: ColumnMeta, value: unknown): SortKey {
  if (column.type === 'decimal' && value !== null) {
    return decimalSortKey(value as string);
  }
  return identity([column], [value]) as SortKey;
}

function compareKeys(left: readonly SortKey[], right: readonly SortKey[]): number {
  for (let position = 0; position < left.length; position++) {
    const a = left[position] as SortKey;
    const b = right[position] as SortKey;
    if (a !== b) {
      return b === null || (a !== null && a < b) ? -1 : 1;
    }
  }
  return 0;
}
