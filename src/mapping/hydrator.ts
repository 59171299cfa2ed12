import { type ColumnMeta, columnsOf, type EmbeddedMeta, type EntityMeta, type FieldMeta } from '../entity/metadata.js';
import { DecodeError } from '../errors.js';
import { BadValue } from './bad-value.js';
import { decoder } from './column-codec.js';
import { generate } from './generate.js';
import { type Fields, instantiate, instantiateSource } from './instantiate.js';

/** Builds one result from the values of a row. Values past its own columns are ignored. */
export type RowBuilder<T = Fields> = (...row: unknown[]) => T;

/** What a row becomes: an instance with all fields, or a plain object with the selected ones under their paths. */
export interface RowShape {
  entity: EntityMeta;
  select?: readonly FieldMeta[] | undefined;
}

/** The builder for rows that hold `columnsOf` the shape's fields, in that order. */
export function hydrator(shape: RowShape): RowBuilder {
  return generatedHydrator(shape) ?? plainHydrator(shape);
}

export function plainHydrator({ entity, select }: RowShape): RowBuilder {
  const columns = columnsOf(select ?? entity.fields);
  const fieldReader = (field: FieldMeta, selected: boolean): ((row: unknown[]) => unknown) => {
    if (field.kind === 'column') {
      const [decode, position] = [decoder(field, isNullable(field, selected)), columns.indexOf(field)];
      return (row) => decode(row[position]);
    }
    const read = objectReader(field, field.fields);
    const positions = field.columns.map((column) => columns.indexOf(column));
    return isNullable(field, selected) ? (row) => (positions.every((at) => row[at] === null) ? null : read(row)) : read;
  };
  const objectReader = (owner: EntityMeta | EmbeddedMeta | undefined, fields: readonly FieldMeta[]) => {
    const readers = fields.map((field) => [owner ? field.key : field.property, fieldReader(field, !owner)] as const);
    return (row: unknown[]): Fields => {
      const result = owner ? instantiate(owner) : {};
      for (const [key, read] of readers) {
        result[key] = read(row);
      }
      return result;
    };
  };
  const read = select ? objectReader(undefined, select) : objectReader(entity, entity.fields);
  return (...row) => {
    try {
      return read(row);
    } catch (error) {
      throw decodeFailure(error, entity, columns, row);
    }
  };
}

export function generatedHydrator({ entity, select }: RowShape): RowBuilder | undefined {
  const columns = columnsOf(select ?? entity.fields);
  const cell = (column: ColumnMeta): string => `c${columns.indexOf(column)}`;
  return generate((use) => {
    const assign = (target: string, field: FieldMeta, selected: boolean): string => {
      const place = `${target}[${JSON.stringify(selected ? field.property : field.key)}]`;
      const nullable = isNullable(field, selected);
      if (field.kind === 'column') {
        return `${place} = ${use(decoder(field, nullable))}(${cell(field)});`;
      }
      const inner = `${target}_`;
      const block = `{ ${build(inner, field)} ${place} = ${inner}; }`;
      const absent = field.columns.map((column) => `${cell(column)} === null`).join(' && ');
      return nullable ? `if (${absent}) ${place} = null; else ${block}` : block;
    };
    const build = (target: string, owner: EntityMeta | EmbeddedMeta): string => {
      return `const ${target} = ${instantiateSource(owner, use)}; ${owner.fields.map((field) => assign(target, field, false)).join(' ')}`;
    };
    const body = select
      ? `const o = {}; ${select.map((field) => assign('o', field, true)).join(' ')}`
      : build('o', entity);
    const row = columns.map((_, position) => `c${position}`).join(', ');
    const explain = use((error: unknown, values: unknown[]) => decodeFailure(error, entity, columns, values));
    return `(${row}) => { try { ${body} return o; } catch (error) { throw ${explain}(error, [${row}]); } }`;
  });
}

/** Selected on its own, a field is also null when an embedded object around it is. */
function isNullable(field: FieldMeta, selected: boolean): boolean {
  if (field.nullable || !selected || field.path.length === 1) {
    return field.nullable;
  }
  return columnsOf([field]).every((column) => column.storesNull);
}

/** Finds out which column of which row a `BadValue` came from. Other errors are the user's own and pass as they are. */
export function decodeFailure(
  error: unknown,
  entity: EntityMeta,
  columns: readonly ColumnMeta[],
  row: unknown[],
): unknown {
  if (!(error instanceof BadValue)) {
    return error;
  }
  const failing = columns.filter((column, position) => {
    try {
      decoder(column)(row[position]);
      return false;
    } catch (again) {
      return (again as Error).message === error.message;
    }
  });
  const column = failing.find((candidate) => !candidate.storesNull) ?? failing[0] ?? columns[0]!;
  const parts = entity.primaryKey.map((part) => [part.property, row[columns.indexOf(part)]] as const);
  const known = parts.every(([, value]) => value !== undefined);
  const key = !known ? undefined : parts.length === 1 ? parts[0]![1] : Object.fromEntries(parts);
  const where = known ? ` (${parts.map(([property, value]) => `${property} ${value}`).join(', ')})` : '';
  const { table } = entity;
  const message = `cannot read ${entity.name}.${column.property}${where}: ${table}.${column.name} ${error.message}.`;
  return new DecodeError(
    message,
    { table, column: column.name, key },
    error.cause ? { cause: error.cause } : undefined,
  );
}
