import type { ColumnType } from '../../../entity/options.js';
import type { ValueType } from '../../../mapping/value-check.js';
import { literal } from '../../source-text.js';
import { type FoundColumn, type FoundIndex, type FoundTable, sameColumns } from '../findings.js';
import type { ClassDraft } from './class-draft.js';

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

const CREATED = /^(created(At|On)?|insertedAt|dateCreated)$/;
const UPDATED = /^(updated(At|On)|modified(At|On)|(last|date)(Updated|Modified)(At)?)$/;

/** How a column gets its value when an insert gives none. */
interface Filling {
  /** Whether an insert may leave the column out. */
  isAutomatic: boolean;
  options: { default?: unknown; generated?: 'always' | 'byDefault' | false | undefined; sql?: string | undefined };
}

/** @param indexes The indexes on this column alone. */
export function columnSource(draft: ClassDraft, column: FoundColumn, indexes: readonly FoundIndex[]): string {
  const { table } = draft;
  const property = draft.propertyOf(column);
  const name = draft.needsName(column) ? column.name : undefined;
  const unique = indexes.some((each) => each.unique) || undefined;
  const index = indexes.some((each) => !each.unique) || undefined;
  // An array is declared by the type of its items.
  const { items } = column.valueType;
  const { type, ...details } = items ?? column.valueType;
  const role = unique ? undefined : timestampRole(draft, column);
  if (role) {
    const decorator = draft.useDecorator(role, [], { name, ...details, index });
    return `${decorator} ${property}!: ${draft.useMarker('Auto', 'Date')};`;
  }
  const filling = table.readOnly ? { isAutomatic: false, options: {} } : fillingOf(table, column);
  const decorator = draft.useDecorator(table.key.includes(column) ? 'PrimaryKey' : 'Column', [literal(type)], {
    name,
    ...details,
    array: items ? true : undefined,
    nullable: column.nullable || undefined,
    ...filling.options,
    unique,
    index,
  });
  return `${decorator} ${property}!: ${fieldType(draft, column, filling)};`;
}

/** The decorator of a column that is beyond doubt the time when its row was inserted or updated. */
function timestampRole(draft: ClassDraft, column: FoundColumn): 'CreatedAt' | 'UpdatedAt' | undefined {
  const { table } = draft;
  const candidates = (pattern: RegExp): FoundColumn[] =>
    table.columns.filter((each) => pattern.test(draft.propertyOf(each)));
  const isSole = (pattern: RegExp): boolean => sameColumns(candidates(pattern), [column]);
  if (!canBeStamped(table, column)) {
    return undefined;
  }
  if (isSole(CREATED)) {
    return 'CreatedAt';
  }
  // A trigger may keep the column itself.
  return isSole(UPDATED) && !table.hasTriggers ? 'UpdatedAt' : undefined;
}

function canBeStamped(table: FoundTable, column: FoundColumn): boolean {
  const { valueType, nullable, computed, isOwn, value } = column;
  // The decorators imply the default 'now', which a column that mirrorm made would then be given.
  const defaultAgrees = value === 'now' || (column.default === undefined && !isOwn);
  const isPlainField = !table.readOnly && !table.key.includes(column) && !computed;
  return valueType.type === 'datetime' && !nullable && isPlainField && defaultAgrees;
}

function fieldType(draft: ClassDraft, { valueType, nullable }: FoundColumn, { isAutomatic }: Filling): string {
  const type = typeOfValue(valueType);
  if (type === 'unknown') {
    return type;
  }
  if (nullable) {
    return `${type} | null`;
  }
  return isAutomatic ? draft.useMarker('Auto', type) : type;
}

function typeOfValue({ type, items, enum: members }: ValueType): string {
  if (items) {
    return items.enum ? `(${typeOfValue(items)})[]` : `${typeOfValue(items)}[]`;
  }
  return members?.map(literal).join(' | ') ?? FIELD_TYPES[type] ?? 'string';
}

function fillingOf(table: FoundTable, column: FoundColumn): Filling {
  const { valueType, value, sql } = column;
  const isPrimary = table.key.includes(column);
  const isForeign = table.foreignKeys.some((key) => key.columns.includes(column));
  const isSoleKey = isPrimary && table.key.length === 1 && !isForeign;
  // mirrorm takes a key of one integer or uuid column to be generated, unless its options say otherwise.
  const isGeneratedKey = isSoleKey && (valueType.type === 'integer' || valueType.type === 'uuid');
  if (isGeneratedKey && (valueType.type === 'uuid' || column.increment)) {
    return { isAutomatic: true, options: {} };
  }
  if ((column.computed || column.alwaysCounts) && !isPrimary) {
    return { isAutomatic: true, options: { generated: 'always', sql } };
  }
  if (value !== undefined && (value !== null || column.nullable)) {
    return { isAutomatic: true, options: { default: value } };
  }
  if ((column.default !== undefined && value !== null) || (column.increment && !isForeign)) {
    return { isAutomatic: true, options: { generated: 'byDefault', sql } };
  }
  return { isAutomatic: false, options: { generated: isGeneratedKey ? false : undefined } };
}

/** Whether a property's name says that it holds the time of an insert or an update. */
export function namesTimestamp(property: string): boolean {
  return CREATED.test(property) || UPDATED.test(property);
}
