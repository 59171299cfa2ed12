import type { DateFormat } from '../../../../entity/options.js';
import { quoteText } from '../../../sql-text.js';
import type { Spelling } from './spelling.js';

// A stored value is odd if it has another spelling than its column's, or cannot be read. SQLite compares values as
// they are stored, so a column can be compared directly only while it holds no odd value.
//
// These conditions go into indexes. They use only functions that every SQLite has, and that mean the same in all.

const SECONDS = '????-??-?? ??:??:??';
const MILLISECONDS = `${SECONDS}.[0-9][0-9][0-9]`;
const MICROSECONDS = `${MILLISECONDS}[0-9][0-9][0-9]`;

interface DateText {
  pattern: string;
  /** What the format leaves out of a whole second. */
  zeroFraction?: string;
}

const DATE_TEXTS: Record<Exclude<DateFormat, 'unix' | 'unixms'>, DateText> = {
  iso: { pattern: '????-??-??T??:??:??.???Z' },
  sql: { pattern: MILLISECONDS, zeroFraction: '.000' },
  sqlms: { pattern: MILLISECONDS },
  sqlmstz: { pattern: `${MILLISECONDS} +00:00` },
  sqlus: { pattern: `${MILLISECONDS}000` },
  django: { pattern: `${MILLISECONDS}000`, zeroFraction: '.000000' },
};

/** A condition that is true where `c`, which must not be NULL, is odd. */
export function isOddSql(spelling: Spelling, c: string): string {
  const { type, format = 'iso', scale, words } = spelling;
  const noText = `typeof(${c}) <> 'text'`;
  // Text and bytes sort after all numbers.
  const noNumber = `${c} >= ''`;
  switch (type) {
    case 'integer':
    case 'bigint':
    case 'real':
      return noNumber;
    case 'boolean':
      return words
        ? `${c} not in (${words.map(quoteText).join(', ')})`
        : `typeof(${c}) <> 'integer' or ${c} not between 0 and 1`;
    case 'decimal':
      return spelling.isNumber ? isOddNumberSql(scale, c) : `${noText} or ${isOddDecimalSql(scale, c)}`;
    case 'uuid':
      return `${c} <> lower(${c}) collate binary`;
    case 'date':
      return `${noText} or ${c} not glob '????-??-??'`;
    case 'datetime':
      return format === 'unix' || format === 'unixms'
        ? `${noNumber} or ${c} <> round(${c}, ${format === 'unix' ? 3 : 0})`
        : `${noText} or ${isOddDateTextSql(DATE_TEXTS[format], spelling, c)}`;
    case 'blob':
      return `typeof(${c}) <> 'blob'`;
    default:
      return noText;
  }
}

/** Gives `direct` where `c` is not odd, and `exact` where it is. The two must agree on the values that are not odd. */
export function exactWhereOddSql(type: Spelling, c: string, direct: string, exact: string): string {
  if (type.type === 'boolean' && !type.words) {
    // Two comparisons cost far less than `typeof`. The plus sign keeps a column's affinity from matching text with them.
    return `case +${c} when 1 then 1 when 0 then 0 else ${exact} end`;
  }
  return `case when ${isOddSql(type, c)} then ${exact} else ${direct} end`;
}

/** `isOddSql` for a WHERE clause. A search is served by a helper index only if both spell it exactly alike. */
export function oddRowsSql(type: Spelling, c: string): string {
  // For a NOT NULL column, SQLite would drop `is not null` from a query and then fail to match it with the index.
  return `typeof(${c}) <> 'null' and (${isOddSql(type, c)})`;
}

/** Ranges that hold all the odd values and no others, if there are such. An ordinary index then finds those values. */
export function oddRangesSql({ type, scale, words, isNumber }: Spelling, c: string): string[] | undefined {
  if (type === 'boolean') {
    const [yes, no] = words?.map(quoteText) ?? [1, 0];
    return [`${c} < ${no}`, `${c} > ${no} and ${c} < ${yes}`, `${c} > ${yes}`];
  }
  const isAnyNumber = type === 'integer' || type === 'bigint' || type === 'real' || (isNumber && scale === undefined);
  return isAnyNumber ? [`${c} >= ''`] : undefined;
}

function isOddDateTextSql({ pattern, zeroFraction }: DateText, { hasMicroseconds }: Spelling, c: string): string {
  const isOther = `${c} not glob '${hasMicroseconds ? MICROSECONDS : pattern}'`;
  return zeroFraction ? `(${c} not glob '${SECONDS}' and (${isOther} or ${c} glob '*${zeroFraction}'))` : isOther;
}

/** A float with more places than the scale may be noise, which is not read. */
function isOddNumberSql(scale: number | undefined, c: string): string {
  const hasMorePlaces = `(typeof(${c}) = 'real' and round(${c} * 1e${scale}) / 1e${scale} <> ${c})`;
  return scale === undefined ? `${c} >= ''` : `${c} >= '' or ${hasMorePlaces}`;
}

function isOddDecimalSql(scale: number | undefined, c: string): string {
  const digits = `substr(${c}, 1 + (${c} glob '-*'))`;
  const badStart = `${digits} not glob '[0-9]*' or ${digits} glob '0[0-9]*'`;
  const negativeZero = `(${c} glob '-*' and ${c} not glob '*[1-9]*')`;
  return `${hasOddEndSql(scale, c, digits)} or ${badStart} or ${negativeZero}`;
}

/** After the whole digits must come the point and as many digits as the scale asks for. */
function hasOddEndSql(scale: number | undefined, c: string, digits: string): string {
  const end = `ltrim(${digits}, '0123456789')`;
  if (scale === undefined) {
    return `rtrim(${end}, '0123456789') not in ('', '.') or ${c} glob '*.'`;
  }
  return scale === 0 ? `${end} <> ''` : `${end} not glob '.${'[0-9]'.repeat(scale)}'`;
}
