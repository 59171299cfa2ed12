import type { ColumnType, DateFormat } from '../../../entity/options.js';
import { storedReader } from '../../../mapping/stored-value.js';
import type { Convert, ValueType } from '../../../mapping/value-check.js';
import type { Connection } from '../../connection.js';
import type { Column, Table } from '../../schema/tables.js';
import { codeTokens, quoteName, sourceOf, withoutOuterParentheses } from '../../sql-text.js';
import { fits, typeOf } from '../column-types.js';
import { TableText } from './table-text.js';

const FALLBACKS: readonly ColumnType[] = ['integer', 'bigint', 'real', 'text', 'blob'];
const NUMBERS: readonly ColumnType[] = ['integer', 'bigint', 'real'];

/** A type that a column may hold, and why it is considered. */
interface Candidate {
  type: ValueType;
  origin: 'dateInText' | 'declared' | 'epoch' | 'fallback';
  read: Convert;
}

/** A declared type is only a hint in SQLite, so the values decide: the first type that reads them all and fits. */
export async function detectType(connection: Connection, table: Table, column: Column): Promise<ValueType | string> {
  let candidates = candidatesFor(column.type);
  const formats = new Set<DateFormat | undefined>();
  const sql = `select ${quoteName(column.name)} as c0 from ${quoteName(table.name)} where c0 is not null`;
  const cursor = await connection.cursor({ sql, width: 1, exactIntegers: true }, [], (value) => value);
  for (let values = await cursor.next(); values.length > 0; values = await cursor.next()) {
    for (const value of values) {
      formats.add(dateFormatOf(value));
      candidates = candidates.filter((candidate) => reads(candidate, value));
    }
  }
  await cursor.close();
  return formats.size === 0 ? typeOfEmpty(column.type) : choose(candidates, formats, column.type);
}

export async function detectExpression(
  connection: Connection,
  table: Table,
  column: Column,
): Promise<string | undefined> {
  if (!column.computed) {
    return column.default;
  }
  const { rows } = await connection.raw("select sql from sqlite_schema where type = 'table' and name = ?", [
    table.name,
  ]);
  const clause = new TableText(rows[0]![0] as string).expressionOf(column.name)!;
  const formula = clause.replace(/\s*stored$/i, '');
  return sourceOf(formula, withoutOuterParentheses(codeTokens(formula, true)));
}

function candidatesFor(declared: string): Candidate[] {
  const hinted = typeOf(declared);
  const of = (origin: Candidate['origin'], ...types: ValueType[]): Candidate[] =>
    types
      .filter((type) => fits(declared, type))
      .map((type) => ({ type, origin, read: storedReader(type, () => null) }));
  const epochs = of('epoch', { type: 'datetime', format: 'unix' }, { type: 'datetime', format: 'unixms' });
  return [
    ...(!hinted || hinted.type === 'text' ? of('dateInText', { type: 'datetime' }) : []),
    ...(hinted ? of('declared', hinted) : []),
    ...(hinted?.type === 'datetime' ? epochs : []),
    ...of('fallback', ...FALLBACKS.map((type) => ({ type }))),
  ];
}

/** Text that merely looks like a number stays text, and a date in a text column must have its time. */
function reads({ type, origin, read }: Candidate, value: unknown): boolean {
  const isNumberAsText = origin !== 'declared' && typeof value === 'string' && NUMBERS.includes(type.type);
  if (isNumberAsText || (origin === 'dateInText' && !dateFormatOf(value))) {
    return false;
  }
  try {
    return read(value) !== null;
  } catch {
    return false;
  }
}

function typeOfEmpty(declared: string): ValueType {
  const hinted = typeOf(declared);
  if (hinted && fits(declared, hinted)) {
    return hinted;
  }
  return { type: fits(declared, { type: 'text' }) ? 'text' : 'real' };
}

function choose(
  candidates: readonly Candidate[],
  formats: ReadonlySet<DateFormat | undefined>,
  declared: string,
): ValueType | string {
  const hasOneUnit = formats.has('unix') !== formats.has('unixms');
  const found = candidates.find(
    ({ type, origin }) => origin !== 'epoch' || (hasOneUnit && formats.has(type.format)),
  )?.type;
  if (!found) {
    return `no one type reads all of its values and is kept as it is by a column declared ${declared || 'without a type'}`;
  }
  const [format] = formats;
  return found.type === 'datetime' && formats.size === 1 && !found.format ? { ...found, format } : found;
}

/** Tells the formats apart by the look of one value. Epoch numbers of any other size could be in either unit. */
function dateFormatOf(value: unknown): DateFormat | undefined {
  if (typeof value === 'string') {
    if (/^.{10} \d\d:\d\d:\d\d(\.\d+)?$/.test(value)) {
      return 'sql';
    }
    return /^.{10}T.{12}Z$/.test(value) ? 'iso' : undefined;
  }
  const size = Math.abs(Number(value));
  if (size >= 1e11) {
    return 'unixms';
  }
  return size >= 1e8 ? 'unix' : undefined;
}
