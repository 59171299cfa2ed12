import {
  type ColumnMeta,
  columnsOf,
  type EntityMeta,
  type FieldHolder,
  type FieldMeta,
} from '../../entity/metadata.js';
import { DecodeError } from '../../errors.js';
import { BadValue } from '../bad-value.js';
import { decoder } from '../column-codec.js';
import { generate, type Use } from './generate-code.js';
import { type Fields, instantiate, instantiateSource } from './instantiate.js';

/** Builds one result from the values of a row. Values past its own columns are ignored. */
export type RowBuilder<T = Fields> = (...row: unknown[]) => T;

/** What a row becomes: an instance with all fields, or a plain object with the selected ones under their paths. */
export interface RowShape {
  entity: EntityMeta;
  select?: readonly FieldMeta[] | undefined;
}

/** One property of an object that is built from a row. */
interface Slot {
  key: string;
  field: FieldMeta;
  nullable: boolean;
}

/** An object to build: an instance of `holder`, or a plain object without one. */
interface Blueprint {
  holder: FieldHolder | undefined;
  slots: readonly Slot[];
}

type RowReader = (row: unknown[]) => unknown;

/** The builder for rows that hold `columnsOf` the shape's fields, in that order. */
export function hydrator(shape: RowShape): RowBuilder {
  return generatedHydrator(shape) ?? plainHydrator(shape);
}

function blueprintOfRow({ entity, select }: RowShape): Blueprint {
  if (!select) {
    return blueprintOf(entity);
  }
  const slots = select.map((field) => ({ key: field.property, field, nullable: isNullableAlone(field) }));
  return { holder: undefined, slots };
}

function blueprintOf(holder: FieldHolder): Blueprint {
  return { holder, slots: holder.fields.map((field) => ({ key: field.key, field, nullable: field.nullable })) };
}

/** Selected on its own, a field is also null when an embedded object around it is. */
function isNullableAlone(field: FieldMeta): boolean {
  if (field.nullable || field.path.length === 1) {
    return field.nullable;
  }
  return columnsOf([field]).every((column) => column.storesNull);
}

export function plainHydrator(shape: RowShape): RowBuilder {
  const columns = columnsOf(shape.select ?? shape.entity.fields);
  const read = objectReader(blueprintOfRow(shape), columns);
  return (...row) => {
    try {
      return read(row);
    } catch (error) {
      throw decodeFailure(error, shape.entity, columns, row);
    }
  };
}

function objectReader({ holder, slots }: Blueprint, columns: readonly ColumnMeta[]): (row: unknown[]) => Fields {
  const readers = slots.map((slot) => ({ key: slot.key, read: slotReader(slot, columns) }));
  return (row) => {
    const result = holder ? instantiate(holder) : {};
    for (const { key, read } of readers) {
      result[key] = read(row);
    }
    return result;
  };
}

function slotReader({ field, nullable }: Slot, columns: readonly ColumnMeta[]): RowReader {
  if (field.kind === 'column') {
    const decode = decoder(field, nullable);
    const position = columns.indexOf(field);
    return (row) => decode(row[position]);
  }
  const read = objectReader(blueprintOf(field), columns);
  if (!nullable) {
    return read;
  }
  const positions = field.columns.map((column) => columns.indexOf(column));
  return (row) => (positions.every((position) => row[position] === null) ? null : read(row));
}

/** Does the same as `plainHydrator` in straight-line code, with a parameter for each column. */
export function generatedHydrator(shape: RowShape): RowBuilder | undefined {
  const columns = columnsOf(shape.select ?? shape.entity.fields);
  const parameters = columns.map((_, position) => `c${position}`).join(', ');
  const explain = (error: unknown, row: unknown[]): unknown => decodeFailure(error, shape.entity, columns, row);
  return generate(
    (use) => `(${parameters}) => {
      try { ${objectSource('o', blueprintOfRow(shape), columns, use)} return o; }
      catch (error) { throw ${use(explain)}(error, [${parameters}]); }
    }`,
  );
}

/** Statements that build an object in a new constant of that name. */
function objectSource(name: string, { holder, slots }: Blueprint, columns: readonly ColumnMeta[], use: Use): string {
  const creation = holder ? instantiateSource(holder, use) : '{}';
  return `const ${name} = ${creation}; ${slots.map((slot) => slotSource(name, slot, columns, use)).join(' ')}`;
}

function slotSource(owner: string, { key, field, nullable }: Slot, columns: readonly ColumnMeta[], use: Use): string {
  const place = `${owner}[${JSON.stringify(key)}]`;
  if (field.kind === 'column') {
    return `${place} = ${use(decoder(field, nullable))}(${parameterOf(field, columns)});`;
  }
  const inner = `${owner}_`;
  const block = `{ ${objectSource(inner, blueprintOf(field), columns, use)} ${place} = ${inner}; }`;
  const isAbsent = field.columns.map((column) => `${parameterOf(column, columns)} === null`).join(' && ');
  return nullable ? `if (${isAbsent}) ${place} = null; else ${block}` : block;
}

/** A column that is selected twice is read from its first place. */
function parameterOf(column: ColumnMeta, columns: readonly ColumnMeta[]): string {
  return `c${columns.indexOf(column)}`;
}

/** Turns a `BadValue` into a `DecodeError` that names its row and column. Other errors are the user's, and pass. */
export function decodeFailure(
  error: unknown,
  entity: EntityMeta,
  columns: readonly ColumnMeta[],
  row: unknown[],
): unknown {
  if (!(error instanceof BadValue)) {
    return error;
  }
  const column = failingColumn(error, columns, row);
  const { key, label } = keyOfRow(entity, columns, row);
  const { name, table } = entity;
  const message = `cannot read ${name}.${column.property}${label}: ${table}.${column.name} ${error.message}.`;
  const options = error.cause ? { cause: error.cause } : undefined;
  return new DecodeError(message, { table, column: column.name, key }, options);
}

/** A hydrator does not track where it is, so each column is decoded again to find the one with this fault. */
function failingColumn({ fault }: BadValue, columns: readonly ColumnMeta[], row: unknown[]): ColumnMeta {
  const failing = columns.filter((column, position) => faultOf(column, row[position]) === fault);
  // A NULL inside an absent embedded object fails when it is decoded alone, but is not to blame.
  return failing.find((column) => !column.storesNull) ?? failing[0] ?? columns[0]!;
}

function faultOf(column: ColumnMeta, stored: unknown): string | undefined {
  try {
    decoder(column)(stored);
    return undefined;
  } catch (error) {
    return error instanceof BadValue ? error.fault : undefined;
  }
}

function keyOfRow(entity: EntityMeta, columns: readonly ColumnMeta[], row: unknown[]): { key: unknown; label: string } {
  const parts = entity.primaryKey.map((column) => [column.property, row[columns.indexOf(column)]] as const);
  if (parts.length === 0 || parts.some(([, value]) => value === undefined)) {
    return { key: undefined, label: '' };
  }
  const key = parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts);
  return { key, label: ` (${parts.map(([property, value]) => `${property} ${value}`).join(', ')})` };
}
