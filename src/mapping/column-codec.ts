import type { ColumnMeta } from '../entity/metadata.js';
import { mapItems } from './array-items.js';
import { BadValue } from './bad-value.js';
import type { Purpose } from './column-types/type-handler.js';
import { fromFieldValue, toFieldValue } from './field-value.js';
import { fromJsonForm, itemToJson, mayHoldJsonNull, toJsonForm } from './json-form.js';
import { storedReader } from './stored-value.js';
import { type Convert, valueCheck } from './value-check.js';

/**
 * From a field's value, never null, to the canonical value of its column type; for json, to its text. Every write
 * and every filter goes through here, so they cannot disagree. Throws `BadValue`.
 */
export function encoder(column: ColumnMeta, purpose: Purpose): Convert {
  if (column.items) {
    const toJson = itemToJson(column.items, purpose);
    return (value) => JSON.stringify(mapItems(fromFieldValue(column, value), toJson));
  }
  if (column.type === 'json') {
    return (value) => JSON.stringify(toJsonForm(column, value));
  }
  const check = valueCheck(column, purpose);
  return column.codec ? (value) => check(fromFieldValue(column, value)) : check;
}

/** From what a driver returns to a field's value. Throws `BadValue`. */
export function decoder(column: ColumnMeta, nullable = column.nullable): Convert {
  const onNull = nullable ? (): null => null : refuseNull;
  const read = storedReader(column, onNull);
  const finish = finisher(column);
  if (!finish || mayHoldJsonNull(column)) {
    return read;
  }
  return (stored) => {
    const value = read(stored);
    return value === null ? onNull() : finish(value);
  };
}

function refuseNull(): never {
  throw BadValue.holds('NULL, but the property is required', 'Fill in the value, or add { nullable: true }');
}

/** The step from a value of the column's type to the field's value, for the columns that need one. */
function finisher(column: ColumnMeta): Convert | undefined {
  const members: readonly unknown[] | undefined = column.enum;
  if (column.type === 'json') {
    return (value) => fromJsonForm(column, value);
  }
  if (!column.codec && !members && !column.of) {
    return undefined;
  }
  return (value) => {
    if (members && !members.includes(value)) {
      throw BadValue.holds('a value that is not in the enum', 'Correct the value, or add it to the enum');
    }
    return toFieldValue(column, value);
  };
}
