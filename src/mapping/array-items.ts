// An array is a json column whose items have a type. Its canonical value is a JSON list of their JSON forms.
import { BadValue, wrongType } from './bad-value.js';
import { HANDLERS } from './column-types/all-types.js';
import { type Convert, unreadable, type ValueType } from './column-types/type-handler.js';

/** The bounds that SQL puts before an array that does not start at 1, and then the items. */
const SQL_ARRAY = /^(?:\[-?\d+:-?\d+\]=)?\{(.*)\}$/s;
const SQL_TOKENS = /\\.|[",{]|[^\\",{]+/gs;

/** Converts each item of an array, and names the position of one that is bad. */
export function mapItems(list: unknown, convert: Convert): unknown[] {
  if (!Array.isArray(list)) {
    return wrongType('an array', list);
  }
  return Array.from(list, (item, position) => {
    try {
      return convert(item);
    } catch (error) {
      if (!(error instanceof BadValue)) {
        throw error;
      }
      const { message, rule, fault, remedy } = error;
      throw new BadValue(`has an item at position ${position} that ${message}`, rule, { fault, remedy });
    }
  });
}

/** Reads a stored array, as JSON or as SQL spells it, into the JSON forms of its items. */
export function readArray(stored: unknown, items: ValueType): unknown[] {
  const { read, toJson } = HANDLERS[items.type];
  const inBraces = SQL_ARRAY.exec(String(stored))?.[1];
  const list = inBraces === undefined ? HANDLERS.json.read(stored, items) : splitSqlArray(inBraces);
  if (!Array.isArray(list)) {
    return unreadable(stored, 'an array of one dimension');
  }
  return mapItems(list, (item) => {
    if (item === null) {
      throw BadValue.holds('NULL', 'Remove the item, or declare the column as plain text');
    }
    if (items.type === 'text' && typeof item !== 'string') {
      return unreadable(item, 'text');
    }
    const value = read(item, items);
    return toJson ? toJson(value) : value;
  });
}

/** Gives `undefined` where the items are arrays themselves, and for a JSON object, whose braces look the same. */
function splitSqlArray(text: string): (string | null)[] | undefined {
  const list: (string | null)[] = [];
  let item = '';
  let isInQuotes = false;
  let wasQuoted = false;
  for (const [token] of text === '' ? [] : `${text},`.matchAll(SQL_TOKENS)) {
    if (token === '"') {
      isInQuotes = !isInQuotes;
      wasQuoted = true;
    } else if (token === ',' && !isInQuotes) {
      list.push(item === 'NULL' && !wasQuoted ? null : item);
      item = '';
      wasQuoted = false;
    } else if (!isInQuotes && (token === '{' || wasQuoted)) {
      return undefined;
    } else {
      item += token.startsWith('\\') ? token.slice(1) : token;
    }
  }
  return isInQuotes ? undefined : list;
}
