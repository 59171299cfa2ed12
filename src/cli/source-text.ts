import { snakeCase } from '../entity/naming.js';

/** A string literal that holds any text as text. */
function quoted(text: string): string {
  const escaped = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escaped.replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')}'`;
}

export function propertyKey(name: string): string {
  return /^[a-z_]\w*$/i.test(name) ? name : quoted(name);
}

/** Strings, numbers, booleans, arrays and objects as source. Properties that are `undefined` are left out. */
export function literal(value: unknown): string {
  if (Array.isArray(value)) {
    return `[${value.map(literal).join(', ')}]`;
  }
  if (typeof value !== 'object') {
    return typeof value === 'string' ? quoted(value) : String(value);
  }
  const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
  return entries.length === 0
    ? '{}'
    : `{ ${entries.map(([key, item]) => `${propertyKey(key)}: ${literal(item)}`).join(', ')} }`;
}

/** Hands out identifiers that are valid, readable and distinct. */
export class Identifiers {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string>) {
    this.#taken = new Set(reserved);
  }

  claim(name: string, capital: boolean, fallback: string): string {
    const words = snakeCase(name.normalize()).match(/[\p{ID_Start}\d]+/gu) ?? [fallback];
    if (/^\d/.test(words[0]!)) {
      words.unshift(fallback);
    }
    const stem = words
      .map((word, position) => (position > 0 || capital ? word.replace(/^./u, (first) => first.toUpperCase()) : word))
      .join('');
    let identifier = stem;
    for (let number = 2; this.#taken.has(identifier); number++) {
      identifier = stem + number;
    }
    this.#taken.add(identifier);
    return identifier;
  }
}
