import type { ColumnType, DateFormat } from '../../../entity/options.js';
import { QueryError } from '../../../errors.js';
import { commonDateFormat } from '../../../mapping/column-types/date-formats.js';
import { storedReader } from '../../../mapping/stored-value.js';
import { type Convert, type ValueType, valueCheck } from '../../../mapping/value-check.js';
import { isBytes } from '../../../mapping/value-kind.js';
import type { Connection } from '../../connection.js';
import { type Column, foreignKeysOf, type Table } from '../../schema/tables.js';
import { codeTokens, quoteName, sourceOf, withoutOuterParentheses } from '../../sql-text.js';
import { affinityOf, fits, storerFor, typeOf } from '../column-types.js';
import { TableText } from './table-text.js';

const FALLBACKS: readonly ColumnType[] = ['integer', 'bigint', 'real', 'text', 'blob'];
const NUMBERS: readonly ColumnType[] = ['integer', 'bigint', 'real'];

/** How many values of a column decide between the spellings of a date. */
const SAMPLE_SIZE = 1000;

/** Values that a type reads but cannot save. No other type serves their column better. */
const MISFITS: Partial<Record<ColumnType, { description: string; isIn(value: string): string }>> = {
  real: { description: 'infinity', isIn: (value) => `${value} in (9e999, -9e999)` },
  text: { description: 'the NUL character', isIn: (value) => `instr(${value}, char(0))` },
};

/** A type that a column may hold, and why it is considered. */
interface Candidate {
  type: ValueType;
  origin: 'dateInText' | 'declared' | 'epoch' | 'fallback';
  read: Convert;
  check: Convert;
}

/** What the values of one column have shown so far. */
class Evidence {
  readonly #sample: unknown[] = [];
  readonly #epochUnits = new Set<DateFormat | undefined>();
  #candidates: Candidate[];
  #hasBytes = false;

  constructor(declared: string) {
    this.#candidates = candidatesFor(declared);
  }

  get isEmpty(): boolean {
    return this.#sample.length === 0;
  }

  add(value: unknown): void {
    if (this.#sample.length < SAMPLE_SIZE) {
      this.#sample.push(typeof value === 'string' ? value.slice(0, 40) : null);
    }
    this.#hasBytes ||= isBytes(value);
    this.#epochUnits.add(epochUnitOf(value));
    this.#candidates = this.#candidates.filter((candidate) => holds(candidate, value));
  }

  /** The first type that holds every value. */
  type(): ValueType | undefined {
    const type = this.#candidates.find((candidate) => this.#supports(candidate))?.type;
    if (type?.type !== 'datetime' || type.format) {
      return type;
    }
    const nearest = String(this.#sample[0])[10] === ' ' ? 'sql' : 'iso';
    return { ...type, format: commonDateFormat(this.#sample) ?? nearest };
  }

  #supports({ type, origin }: Candidate): boolean {
    if (origin === 'epoch') {
      const units = this.#epochUnits;
      return units.has('unix') !== units.has('unixms') && units.has(type.format);
    }
    // A blob reads text too, but would save it as bytes.
    return type.type !== 'blob' || this.#hasBytes;
  }
}

/** A declared type is only a hint in SQLite, so the values decide. Where there are none, the default may. */
export async function detectType(connection: Connection, table: Table, column: Column): Promise<ValueType | string> {
  const hint = mayBeFlag(table, column) ? 'BOOLEAN' : column.type;
  const evidence = new Evidence(hint);
  try {
    await readValues(connection, table, column, evidence);
  } catch (error) {
    if (table.virtual && error instanceof QueryError) {
      return `it cannot be read: ${error.message}`;
    }
    throw error;
  }
  if (evidence.isEmpty) {
    return (await dateTypeOfDefault(connection, column)) ?? typeOfEmpty(hint);
  }
  const declared = column.type || 'without a type';
  return evidence.type() ?? `no one type reads all of its values and is kept as it is by a column declared ${declared}`;
}

export async function detectMisfit(
  connection: Connection,
  table: Table,
  column: Column,
  { type }: ValueType,
): Promise<string | undefined> {
  const misfit = MISFITS[type];
  if (!misfit || table.virtual) {
    return undefined;
  }
  const condition = misfit.isIn(quoteName(column.name));
  const { rows } = await connection.raw(`select 1 from ${quoteName(table.name)} where ${condition} limit 1`);
  return rows.length > 0 ? misfit.description : undefined;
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

/** Programs that also run on MySQL declare a boolean as `tinyint(1)`. */
function mayBeFlag(table: Table, { name, type, default: sql = '0' }: Column): boolean {
  const keys = [table.primaryKey, ...foreignKeysOf(table).map(({ columns }) => columns)];
  return /^tinyint ?\(1\)$/i.test(type) && /^'?([01]|true|false|null)'?$/i.test(sql) && !keys.flat().includes(name);
}

async function readValues(connection: Connection, table: Table, column: Column, evidence: Evidence): Promise<void> {
  const name = quoteName(column.name);
  const sql = `select ${name} as c0 from ${quoteName(table.name)} t where t.${name} is not null`;
  const cursor = await connection.cursor({ sql, width: 1, exactIntegers: true }, [], (value) => value);
  try {
    for (let values = await cursor.next(); values.length > 0; values = await cursor.next()) {
      for (const value of values) {
        evidence.add(value);
      }
    }
  } finally {
    await cursor.close();
  }
}

/** Lets SQLite work out a default, and judges it as it would the value of a row. */
async function dateTypeOfDefault(connection: Connection, column: Column): Promise<ValueType | undefined> {
  if (!/now|current_timestamp|unixepoch|^'\d{4}-/i.test(column.default ?? '')) {
    return undefined;
  }
  const evidence = new Evidence(column.type);
  try {
    const { rows } = await connection.raw(`select ${column.default}`);
    evidence.add(rows[0]![0]);
  } catch (error) {
    // The default may call a function that only its own program has.
    if (!(error instanceof QueryError)) {
      throw error;
    }
  }
  const type = evidence.isEmpty ? undefined : evidence.type();
  return type?.type === 'datetime' ? type : undefined;
}

function candidatesFor(declared: string): Candidate[] {
  const hinted = hintOf(declared);
  const of = (origin: Candidate['origin'], ...types: ValueType[]): Candidate[] =>
    types
      .filter((type) => fits(declared, type))
      .map((type) => ({ type, origin, read: storedReader(type, () => null), check: saveCheck(type, declared) }));
  const epochs = of('epoch', { type: 'datetime', format: 'unix' }, { type: 'datetime', format: 'unixms' });
  return [
    ...(!hinted || hinted.type === 'text' ? of('dateInText', { type: 'datetime' }) : []),
    ...(hinted ? of('declared', hinted) : []),
    ...(hinted?.type === 'decimal' ? of('declared', { type: 'decimal' }) : []),
    ...(hinted?.type === 'datetime' ? epochs : []),
    ...of('fallback', ...FALLBACKS.map((type) => ({ type }))),
  ];
}

function hintOf(declared: string): ValueType | undefined {
  return /^JSONB$/i.test(declared) ? { type: 'json' } : typeOf(declared);
}

/** SQLite lets a value exceed the declared length or digits, and an entity with those limits could not save it again. */
function saveCheck(type: ValueType, declared: string): Convert {
  if (type.type === 'decimal') {
    const check = valueCheck(type, 'store');
    const store = storerFor(type, affinityOf(declared));
    return store ? (value) => store(check(value)) : check;
  }
  return type.length === undefined ? (value) => value : valueCheck(type, 'store');
}

/** Text that merely looks like a number stays text, and a date in a text column must have its time. */
function holds({ type, origin, read, check }: Candidate, value: unknown): boolean {
  const isNumberAsText = origin !== 'declared' && typeof value === 'string' && NUMBERS.includes(type.type);
  const isBytesAsOther = isBytes(value) && type.type === 'json';
  if (isNumberAsText || isBytesAsOther || (origin === 'dateInText' && !looksLikeInstant(value))) {
    return false;
  }
  try {
    check(read(value));
    return true;
  } catch {
    return false;
  }
}

function typeOfEmpty(declared: string): ValueType {
  const hinted = hintOf(declared);
  if (hinted && fits(declared, hinted)) {
    return hinted;
  }
  return { type: fits(declared, { type: 'text' }) ? 'text' : 'real' };
}

function looksLikeInstant(value: unknown): boolean {
  return typeof value === 'string' && /^.{10}( \d\d:\d\d:\d\d(\.\d+)?( \+00:00)?|T.{12}Z)$/.test(value);
}

/** A number of any other size could count in either unit. */
function epochUnitOf(value: unknown): DateFormat | undefined {
  const size = isBytes(value) ? 0 : Math.abs(Number(value));
  if (size >= 1e11) {
    return 'unixms';
  }
  return size >= 1e8 ? 'unix' : undefined;
}
