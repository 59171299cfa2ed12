import { NUMBER_TYPES, type ValueType } from '../../../mapping/value-check.js';
import { isBytes, isDate } from '../../../mapping/value-kind.js';
import { quoteText, replaceTokens } from '../../sql-text.js';
import { arrayText } from '../dialect/array-text.js';
import { BASE_TYPES } from '../types/column-types.js';

/** Between different base types the way leads through text, as it does in the check of the rows. */
export function converted(column: string, from: ValueType, to: ValueType): string {
  const target = BASE_TYPES[to.type];
  if (BASE_TYPES[from.type] === target) {
    return `${column}::${target}`;
  }
  const text = asText(column, from, to);
  switch (to.type) {
    case 'text':
      return text;
    case 'blob':
      return `convert_to(${text}, 'UTF8')`;
    case 'date':
      return `${text}::timestamptz::date`;
    case 'integer':
    case 'bigint':
      return `${text}::numeric::bigint`;
    case 'boolean':
      return NUMBER_TYPES.includes(from.type) ? `${text}::numeric::int::boolean` : `${text}::boolean`;
    default:
      return `${text}::${target}`;
  }
}

function asText(column: string, from: ValueType, to: ValueType): string {
  if (from.type === 'datetime') {
    // Microseconds are written only where there are some.
    return `replace(to_char(${column}::timestamptz, 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'), '000Z', 'Z')`;
  }
  if (from.type === 'blob') {
    return `convert_from(${column}, 'UTF8')`;
  }
  return from.type === 'boolean' && NUMBER_TYPES.includes(to.type) ? `${column}::int::text` : `${column}::text`;
}

export function literal({ items }: ValueType, value: unknown): string {
  if (typeof value === 'boolean' || typeof value === 'number' || typeof value === 'bigint') {
    return String(value);
  }
  const quoted = quoteText(items ? arrayText(value as string) : literalText(value));
  return /[\\\r\n]/.test(quoted) ? withEscapes(quoted) : quoted;
}

function literalText(value: unknown): string {
  if (isBytes(value)) {
    return `\\x${Buffer.from(value).toString('hex')}`;
  }
  return isDate(value) ? value.toISOString() : String(value);
}

function withEscapes(quoted: string): string {
  return `E${quoted.replaceAll('\\', '\\\\').replaceAll('\r', '\\r').replaceAll('\n', '\\n')}`;
}

/** The server prints line ends as they are, but a migration file must mean the same however it is saved. */
export function withoutLineEndsInText(sql: string): string {
  return replaceTokens(sql, false, ({ kind, text }) =>
    kind === 'string' && /^'.*[\r\n]/s.test(text) ? withEscapes(text) : undefined,
  );
}
