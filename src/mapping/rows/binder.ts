import { type ColumnMeta, type EntityMeta, embeddedAround } from '../../entity/metadata.js';
import { BadValue } from '../bad-value.js';
import { encoder } from '../column-codec.js';
import type { Convert } from '../value-check.js';
import { isRecord } from '../value-kind.js';
import { generate } from './generate-code.js';
import type { Fields } from './instantiate.js';

/** Appends the stored values of an instance's columns to a parameter list. Throws `BadValue`. */
export type Binder = (instance: Fields, parameters: unknown[]) => void;

/** The engine's last step from a canonical value to a parameter, where it needs one. */
export type Storer = (column: ColumnMeta) => Convert | undefined;

function missingValue(): BadValue {
  return new BadValue('is required', 'required');
}

/** From a field's value, null included, to a parameter. */
export function columnWriter(column: ColumnMeta, storer: Storer): Convert {
  const encode = encoder(column, 'store');
  const store = storer(column);
  return (value) => {
    if (value !== null && value !== undefined) {
      return store ? store(encode(value)) : encode(value);
    }
    if (value === null && column.nullable) {
      return null;
    }
    throw missingValue();
  };
}

export function binder(entity: EntityMeta, columns: readonly ColumnMeta[], storer: Storer): Binder {
  return generatedBinder(entity, columns, storer) ?? plainBinder(entity, columns, storer);
}

export function plainBinder(entity: EntityMeta, columns: readonly ColumnMeta[], storer: Storer): Binder {
  const writers = columns.map((column) => pathWriter(entity, column, storer));
  return (instance, parameters) => {
    for (const write of writers) {
      parameters.push(write(instance));
    }
  };
}

export function generatedBinder(
  entity: EntityMeta,
  columns: readonly ColumnMeta[],
  storer: Storer,
): Binder | undefined {
  return generate((use) => {
    const values = columns.map((column) =>
      column.path.length === 1
        ? `${use(columnWriter(column, storer))}(o[${JSON.stringify(column.key)}])`
        : `${use(pathWriter(entity, column, storer))}(o)`,
    );
    return `(o, parameters) => { parameters.push(${values.join(', ')}); }`;
  });
}

/** From an instance to the parameter of one column, which may lie inside embedded objects. */
function pathWriter(entity: EntityMeta, column: ColumnMeta, storer: Storer): (instance: Fields) => unknown {
  const write = columnWriter(column, storer);
  const around = embeddedAround(entity, column);
  return (instance) => {
    let holder = instance;
    for (const { key, nullable } of around) {
      const inner = holder[key];
      if (inner === null && nullable) {
        return null;
      }
      if (!isRecord(inner)) {
        throw missingValue();
      }
      holder = inner;
    }
    return write(holder[column.key]);
  };
}
