import { COLUMN_TYPES, OPTIONS_OF_TYPE, reflectedType } from '../column-types.js';
import type { ColumnMeta } from '../metadata.js';
import { type Codec, type ColumnOptions, type ColumnType, DATE_FORMATS } from '../options.js';
import {
  ANYTHING,
  BOOLEAN,
  isObject,
  isSql,
  isText,
  mustBe,
  NAME,
  NAMES,
  type OptionKind,
  oneOf,
  type Report,
  soundOptions,
} from './option-kinds.js';

const MAX_LENGTH = 10_485_760;
const MAX_PRECISION = 1000;
const SCALE_RANGE = 'a whole number from 0 to the precision';

/** Words, quoted names, limits in parentheses and brackets. It is written into SQL as it is. */
const TYPE_NAME = /^(?=[\p{L}_"])(?:[\p{L}\d_$ .]|"[^"\0\r\n]+"|\([\w ,-]+\)|\[\])+$/u;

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
  format: oneOf(DATE_FORMATS),
  codec: (value) => (isCodec(value as Codec) ? undefined : 'a codec needs the functions encode and decode'),
  renamedFrom: NAMES,
  rules: mustBe('an object, such as { min: 1 }', isObject),
  schema: mustBe('a Standard Schema', isStandardSchema),
  hidden: BOOLEAN,
  of: mustBe('a class, or an arrow function that gives one', (value) => typeof value === 'function'),
  list: BOOLEAN,
  array: BOOLEAN,
  native: mustBe("a PostgreSQL type, such as 'inet'", (value) => isText(value) && TYPE_NAME.test(value)),
  sql: mustBe('SQL in a string', isSql),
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
  yield* generationProblems(options);
  if (options.array) {
    yield* arrayProblems(column);
  }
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

function* generationProblems({ sql, generated, default: declaredDefault }: ColumnOptions): Generator<string> {
  if (sql === undefined) {
    return;
  }
  if (!generated) {
    yield "sql needs { generated: 'byDefault' } if it is a default, or 'always' if it is a formula";
  }
  if (declaredDefault !== undefined) {
    yield 'sql and default both supply the value. Keep one';
  }
}

function* arrayProblems({ type, primary, role, format }: ColumnMeta): Generator<string> {
  if (type === 'json' || type === 'blob') {
    yield `an array cannot hold ${type} values. Use 'json' with { list: true }`;
  }
  if (primary || role) {
    yield 'a key, a timestamp or a version cannot be an array';
  }
  if (format) {
    yield 'format does not apply to an array. Remove it';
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
