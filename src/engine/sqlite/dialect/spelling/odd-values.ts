import type { DateFormat } from '../../../../entity/options.js';
import type { ValueType } from '../../../../mapping/value-check.js';

// A stored value is odd if mirrorm would have spelled it in another way, or cannot read it. SQLite compares values as
// they are stored, so a column can be compared directly only while it holds no odd value.
//
// These conditions go into indexes. They use only functions that every SQLite has, and that mean the same in all.

const SECONDS = '????-??-?? ??:??:??';
const MILLISECONDS = `${SECONDS}.[0-9][0-9][0-9]`;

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
export function isOddSql({ type, format = 'iso', scale }: ValueType, c: string): string {
  const noText = `typeof(${c}) <> 'text'`;
  // Text and bytes sort after all numbers.
  const noNumber = `${c} >= ''`;
  switch (type) {
    case 'integer':
    case 'bigint':
    case 'real':
      return noNumber;
    case 'boolean':
      return `typeof(${c}) <> 'integer' or ${c} not between 0 and 1`;
    case 'decimal':
      return `${noText} or ${isOddDecimalSql(scale, c)}`;
    case 'uuid':
      return `${c} <> lower(${c}) collate binary`;
    case 'date':
      return `${noText} or ${c} not glob '????-??-??'`;
    case 'datetime':
      return format === 'unix' || format === 'unixms'
        ? `${noNumber} or ${c} <> round(${c}, ${format === 'unix' ? 3 : 0})`
        : `${noText} or ${isOddDateTextSql(DATE_TEXTS[format], c)}`;
    case 'blob':
      return `typeof(${c}) <> 'blob'`;
    default:
      return noText;
  }
}

/** Gives `direct` where `c` is not odd, and `exact` where it is. The two must agree on the values that are not odd. */
export function exactWhereOddSql(type: ValueType, c: string, direct: string, exact: string): string {
  if (type.type === 'boolean') {
    // Two comparisons cost far less than `typeof`. The plus sign keeps a column's affinity from matching text with them.
    return `case +${c} when 1 then 1 when 0 then 0 else ${exact} end`;
  }
  return `case when ${isOddSql(type, c)} then ${exact} else ${direct} end`;
}

/** `isOddSql` for a WHERE clause. A search is served by a helper index only if both spell it exactly alike. */
export function oddRowsSql(type: ValueType, c: string): string {
  // For a NOT NULL column, SQLite would drop `is not null` from a query and then fail to match it with the index.
  return `typeof(${c}) <> 'null' and (${isOddSql(type, c)})`;
}

/** Whether the odd values sort after all others, so that an ordinary index finds them. */
export function oddValuesSortLast({ type }: ValueType): boolean {
  return type === 'integer' || type === 'bigint' || type === 'real';
}

function isOddDateTextSql({ pattern, zeroFraction }: DateText, c: string): string {
  const isOther = `${c} not glob '${pattern}'`;
  return zeroFraction ? `(${c} not glob '${SECONDS}' and (${isOther} or ${c} glob '*${zeroFraction}'))` : isOther;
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
