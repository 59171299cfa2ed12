import { snakeCase } from '../../entity/naming.js';
import type { ColumnType } from '../../entity/options.js';
import { literal } from '../source-text.js';
import type { FoundColumn, FoundIndex, FoundTable } from './findings.js';
import type { ModuleDraft } from './module-draft.js';

/** The field of any other column type is a string. */
const FIELD_TYPES: Partial<Record<ColumnType, string>> = {
  integer: 'number',
  real: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  datetime: 'Date',
  json: 'unknown',
  blob: 'Uint8Array',
};

/** The numbers that a JavaScript literal holds exactly as SQL wrote them. */
const EXACT_NUMBERS: Partial<Record<ColumnType, RegExp>> = { integer: /^-?\d{1,15}$/, real: /^-?\d{1,9}(\.\d{1,6})?$/ };
const NOW = /^(current_timestamp|now\(\)|strftime\('%Y-%m-%dT%H:%M:%fZ', 'now'\))$/i;

/** How a column gets its value when an insert gives none. */
interface Filling {
  /** Whether an insert may leave the column out. */
  isAutomatic: boolean;
  options: { default?: unknown; generated?: 'always' | 'byDefault' | false };
}

/** @param indexes The indexes on this column alone. */
export function columnSource(
  draft: ModuleDraft,
  table: FoundTable,
  column: FoundColumn,
  indexes: readonly FoundIndex[],
): string {
  const property = draft.propertyOf(column);
  // An array is declared by the type of its items.
  const { items } = column.valueType;
  const { type, ...limits } = items ?? column.valueType;
  const filling = fillingOf(table, column);
  const decorator = draft.useDecorator(table.key.includes(column) ? 'PrimaryKey' : 'Column', [literal(type)], {
    name: snakeCase(property) === column.name ? undefined : column.name,
    ...limits,
    array: items ? true : undefined,
    nullable: column.nullable || undefined,
    ...filling.options,
    unique: indexes.some(({ unique }) => unique) || undefined,
    index: indexes.some(({ unique }) => !unique) || undefined,
  });
  return `${decorator} ${property}!: ${fieldType(draft, column, filling)};`;
}

function fieldType(draft: ModuleDraft, { valueType, nullable }: FoundColumn, { isAutomatic }: Filling): string {
  const single = FIELD_TYPES[(valueType.items ?? valueType).type] ?? 'string';
  const type = valueType.items ? `${single}[]` : single;
  if (type === 'unknown') {
    return type;
  }
  if (nullable) {
    return `${type} | null`;
  }
  return isAutomatic ? draft.useMarker('Auto', type) : type;
}

function fillingOf(table: FoundTable, column: FoundColumn): Filling {
  const { type } = column.valueType;
  const isPrimary = table.key.includes(column);
  const isForeign = table.foreignKeys.some((key) => key.columns.includes(column));
  if (isPrimary && table.key.length === 1 && !isForeign && (type === 'integer' || type === 'uuid')) {
    return singleKeyFilling(column);
  }
  const value = column.increment ? undefined : plainDefault(column);
  if (column.computed && !isPrimary) {
    return { isAutomatic: true, options: { default: value, generated: 'always' } };
  }
  if (value !== undefined) {
    return { isAutomatic: true, options: { default: value } };
  }
  if (column.default !== undefined || (column.increment && !isForeign)) {
    return { isAutomatic: true, options: { generated: 'byDefault' } };
  }
  return { isAutomatic: false, options: {} };
}

/** mirrorm takes a key of one integer or uuid column to be generated, unless its options say otherwise. */
function singleKeyFilling(column: FoundColumn): Filling {
  if (column.valueType.type === 'uuid' || column.increment) {
    return { isAutomatic: true, options: {} };
  }
  const hasDefault = column.default !== undefined;
  return { isAutomatic: hasDefault, options: { generated: hasDefault ? 'byDefault' : false } };
}

/** A default that is a plain value of the column's type. Any other is left to the database. */
function plainDefault({ default: sql = '', valueType: { type, length } }: FoundColumn): unknown {
  const text = /^'((?:[^'\r]|'')*)'(::[a-z ]+)?$/.exec(sql)?.[1]?.replaceAll("''", "'");
  switch (type) {
    case 'text':
      return (text?.length ?? 0) <= (length ?? Number.POSITIVE_INFINITY) ? text : undefined;
    case 'datetime':
      return NOW.test(sql) ? 'now' : undefined;
    case 'boolean':
      return /^(0|1|true|false)$/i.test(sql) ? /^(1|true)$/i.test(sql) : undefined;
    default:
      return EXACT_NUMBERS[type]?.test(text ?? sql) ? Number(text ?? sql) : undefined;
  }
}
