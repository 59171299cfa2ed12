/**
 * The JavaScript value of each column type. A type is added here first. The compiler then asks for its file in
 * `mapping/column-types` and for its SQL type in each engine's `column-types.ts`.
 */
export interface ColumnValues {
  text: string;
  integer: number;
  real: number;
  bigint: bigint;
  /** An exact number as text, such as `'19.90'`. */
  decimal: string;
  boolean: boolean;
  datetime: Date;
  /** A calendar day as `'YYYY-MM-DD'`. */
  date: string;
  uuid: string;
  json: unknown;
  blob: Uint8Array;
}

/** How a type error names each of those values. */
export interface ValueNames {
  text: 'string';
  integer: 'number';
  real: 'number';
  bigint: 'bigint';
  decimal: 'string';
  boolean: 'boolean';
  datetime: 'Date';
  date: 'string';
  uuid: 'string';
  json: 'a JSON value';
  blob: 'Uint8Array';
}

type TypeName = keyof ColumnValues;

/** The options that each type takes besides those of every column. */
export const OPTIONS_OF_TYPE: Readonly<Record<TypeName, readonly string[]>> = {
  text: ['length', 'enum'],
  integer: ['enum'],
  real: [],
  bigint: [],
  decimal: ['precision', 'scale'],
  boolean: [],
  datetime: ['format'],
  date: [],
  uuid: [],
  json: ['of', 'list'],
  blob: ['of'],
};

export const COLUMN_TYPES = Object.keys(OPTIONS_OF_TYPE) as readonly TypeName[];

export function isColumnType(name: unknown): name is TypeName {
  return COLUMN_TYPES.includes(name as TypeName);
}

/** By the name of the constructor, which unlike the constructor itself is the same in every realm. */
const REFLECTED_TYPES = new Map<string, TypeName>([
  ['String', 'text'],
  ['Number', 'real'],
  ['Boolean', 'boolean'],
  ['Date', 'datetime'],
  ['BigInt', 'bigint'],
  ['Uint8Array', 'blob'],
]);

/** The column type for the constructor that a compiler emitted as the type of a field. */
export function reflectedType(reflected: unknown): TypeName | undefined {
  if (isBufferClass(reflected)) {
    return 'blob';
  }
  // Fake timers replace Date with a class of another name.
  if (reflected === Date) {
    return 'datetime';
  }
  return typeof reflected === 'function' ? REFLECTED_TYPES.get(reflected.name) : undefined;
}

/** Recognises Node's `Buffer` without naming it, since a browser has none. */
export function isBufferClass(candidate: unknown): boolean {
  return typeof candidate === 'function' && 'isBuffer' in candidate;
}
