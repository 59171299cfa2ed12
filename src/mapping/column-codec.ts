import type { ColumnMeta } from '../entity/metadata.js';
import { BadValue, guarded } from './bad-value.js';
import { fromJsonForm, toJsonForm } from './json-form.js';
import { storedReader } from './stored-value.js';
import { type Convert, valueCheck } from './value-check.js';

/**
 * From a field's value, never null, to the canonical value of its column type; for json, to its text. Every write
 * and every filter goes through here, so they cannot disagree. Throws `BadValue`.
 */
export function encoder(column: ColumnMeta, purpose: 'store' | 'compare'): Convert {
  if (column.type === 'json') {
    return (value) => JSON.stringify(toJsonForm(column, value));
  }
  const check = valueCheck(column, purpose);
  const { codec } = column;
  return codec ? (value) => check(guarded('codec', () => codec.encode(value))) : check;
}

/** From what a driver returns to a field's value. Throws `BadValue`. */
export function decoder(column: ColumnMeta, nullable = column.nullable): Convert {
  const onNull = (): null => {
    if (nullable) {
      return null;
    }
    throw new BadValue('holds NULL, but the property is required. Fill in the value, or add { nullable: true }');
  };
  const read = storedReader(column, onNull);
  const finish = finisher(column);
  if (!finish) {
    return read;
  }
  return (stored) => {
    const value = read(stored);
    return value === null ? onNull() : finish(value);
  };
}

function finisher(column: ColumnMeta): Convert | undefined {
  const { codec, enum: members } = column;
  if (column.type === 'json') {
    return (value) => fromJsonForm(column, value);
  }
  if (!codec && !members && !column.of) {
    return undefined;
  }
  return (value) => {
    if (members && !members.includes(value as string)) {
      throw new BadValue('holds a value that is not in the enum. Correct the value, or add it to the enum');
    }
    if (codec) {
      return guarded('codec', () => codec.decode(value));
    }
    return column.of ? Buffer.from((value as Uint8Array<ArrayBuffer>).buffer) : value;
  };
}
