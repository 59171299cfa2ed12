import type { ColumnMeta } from '../../entity/metadata.js';
import type { ColumnType } from '../../entity/options.js';
import { BIGINT_DIGITS } from '../../mapping/column-types/bigint.js';
import type { Direction, JsonSchema } from './targets.js';

const SAFE_INTEGER = { type: 'integer', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
const BASE64 = '^[A-Za-z0-9+/]*={0,2}$';

const TYPE_KEYWORDS: Record<ColumnType, (column: ColumnMeta, direction: Direction) => JsonSchema> = {
  text: ({ length }) => (length === undefined ? { type: 'string' } : { type: 'string', maxLength: length }),
  integer: () => ({ ...SAFE_INTEGER }),
  real: () => ({ type: 'number' }),
  bigint(_column, direction) {
    const digits = { type: 'string', pattern: BIGINT_DIGITS.source };
    return direction === 'input' ? { anyOf: [digits, { ...SAFE_INTEGER }] } : digits;
  },
  decimal: (column) => ({ type: 'string', pattern: decimalPattern(column) }),
  boolean: () => ({ type: 'boolean' }),
  datetime: () => ({ type: 'string', format: 'date-time' }),
  date: () => ({ type: 'string', format: 'date' }),
  uuid: () => ({ type: 'string', format: 'uuid' }),
  json: jsonKeywords,
  blob: () => ({ type: 'string', contentEncoding: 'base64', pattern: BASE64 }),
};

/** What a column's type and limits demand of its JSON form. It never allows null. */
export function typeKeywords(column: ColumnMeta, direction: Direction): JsonSchema {
  const keywords = TYPE_KEYWORDS[column.type](column, direction);
  return column.enum ? { type: keywords.type, enum: [...column.enum] } : keywords;
}

function jsonKeywords({ list, of, items }: ColumnMeta, direction: Direction): JsonSchema {
  const array = { type: 'array', items: items ? typeKeywords(items, direction) : {} };
  if (list) {
    return array;
  }
  const types = of ? ['object'] : ['object', 'string', 'number', 'boolean'];
  const others = types.map((type) => ({ type }));
  return { anyOf: list === false ? others : [...others, array] };
}

/** Zeros at either end do not count as digits. It does without lookahead, which some validators lack. */
function decimalPattern({ precision, scale }: ColumnMeta): string {
  if (scale === undefined) {
    return '^[+-]?(\\d+(\\.\\d*)?|\\.\\d+)([eE][+-]?\\d{1,3})?$';
  }
  const whole = precision === undefined ? '\\d+' : digitsPattern(precision - scale, 'leading');
  const fraction = digitsPattern(scale, 'trailing');
  return `^[+-]?(${whole}(\\.(${fraction})?)?|\\.${fraction})$`;
}

/** At least one digit, of which at most `count` are not zeros at that end. */
function digitsPattern(count: number, zeros: 'leading' | 'trailing'): string {
  if (count === 0) {
    return '0+';
  }
  return zeros === 'leading' ? `0*\\d{1,${count}}` : `\\d{1,${count}}0*`;
}
