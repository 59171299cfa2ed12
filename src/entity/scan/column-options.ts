import { COLUMN_TYPES, OPTIONS_OF_TYPE, reflectedType } from '../column-types.js';
import type { ColumnMeta } from '../metadata.js';
import type { Codec, ColumnOptions, ColumnType } from '../options.js';
import {
  ANYTHING,
  BOOLEAN,
  isObject,
  mustBe,
  NAME,
  NAMES,
  type OptionKind,
  type Report,
  soundOptions,
} from './option-kinds.js';

const MAX_LENGTH = 10_485_760;
const MAX_PRECISION = 1000;
const SCALE_RANGE = 'a whole number from 0 to the precision';

const COLUMN_OPTIONS: Record<keyof ColumnOptions, OptionKind> = {
  name: NAME,
  nullable: BOOLEAN,
  default: ANYTHING,
  unique: BOOLEAN,
  index: BOOLEAN,
  length: mustBe('a whole number from 1 to 10,485,760', isBetween(1, MAX_LENGTH)),
  precision: mustBe('a whole number from 1 to 1,000', isBetween(1, MAX_PRECISION)),
  scale: mustBe(SCALE_RANGE, isBetween(0, MAX_PRECISION)),
  enum: mustBe('a list or a TypeScript enum', (value) => Array.isArray(value) || isObject(value)),
  format: mustBe('iso, sql, unix or unixms', isAmong(['iso', 'sql', 'unix', 'unixms'])),
  codec: (value) => (isCodec(value as Codec) ? undefined : 'a codec needs the functions encode and decode'),
  renamedFrom: NAMES,
  rules: mustBe('an object, such as { min: 1 }', isObject),
  schema: mustBe('a Standard Schema', isStandardSchema),
  hidden: BOOLEAN,
  of: mustBe('a class, or an arrow function that gives one', (value) => typeof value === 'function'),
  list: BOOLEAN,
  generated: mustBe('byDefault or always', isAmong(['byDefault', 'always', false])),
};

/** The options of a column that are known and of the right kind. The others are reported. */
export function soundColumnOptions(given: unknown, report: Report): ColumnOptions {
  return soundOptions(given, COLUMN_OPTIONS, 'a column option', report);
}

/** The ways in which a column's options contradict its type, its place or each other. */
export function* contradictions(column: ColumnMeta, options: ColumnOptions): Generator<string> {
  const { type, precision = MAX_PRECISION, scale = 0 } = column;
  yield* optionsOfOtherTypes(type, options);
  if (scale > precision) {
    yield `scale must be ${SCALE_RANGE}`;
  }
  if (column.enum && !listsValuesOf(type, column.enum)) {
    yield `enum must list ${type} values`;
  }
  if (type === 'blob' && column.of && reflectedType(column.of()) !== 'blob') {
    yield 'for a blob, of must be Buffer';
  }
  if (column.primary && column.nullable) {
    yield 'a primary key cannot be nullable';
  }
  if (column.primary && type === 'json') {
    yield 'a primary key cannot be json';
  }
  if (column.path.length > 1 && (column.primary || column.role)) {
    yield 'keys, timestamps and versions cannot be embedded. Declare it on the entity or a base class';
  }
}

function* optionsOfOtherTypes(type: ColumnType, options: ColumnOptions): Generator<string> {
  for (const option of Object.keys(options)) {
    const types = COLUMN_TYPES.filter((each) => OPTIONS_OF_TYPE[each].includes(option));
    if (types.length > 0 && !types.includes(type)) {
      yield `${option} applies to ${types.join(' and ')}, not to ${type}. Remove it`;
    }
  }
}

function listsValuesOf(type: ColumnType, members: readonly unknown[]): boolean {
  const isMember = (value: unknown): boolean => (type === 'text' ? typeof value === 'string' : Number.isInteger(value));
  return members.length > 0 && members.every(isMember);
}

function isBetween(min: number, max: number): (value: unknown) => boolean {
  return (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max;
}

function isAmong(allowed: readonly unknown[]): (value: unknown) => boolean {
  return (value) => allowed.includes(value);
}

function isCodec(codec: Partial<Codec> | null): boolean {
  return typeof codec?.encode === 'function' && typeof codec.decode === 'function';
}

function isStandardSchema(value: unknown): boolean {
  return typeof (value as ColumnOptions['schema'])?.['~standard']?.validate === 'function';
}
