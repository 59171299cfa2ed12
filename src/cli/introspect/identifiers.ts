import { snakeCase } from '../../entity/naming.js';

/** Hands out identifiers that are valid, readable and distinct. */
export class Identifiers {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string>) {
    this.#taken = new Set(reserved);
  }

  /** @param fallback The word that stands in for a name without letters, and before one that starts with a digit. */
  claimPascalCase(name: string, fallback: string): string {
    return this.#claim(wordsOf(name, fallback).map(capitalized).join(''));
  }

  claimCamelCase(name: string, fallback: string): string {
    const [first, ...rest] = wordsOf(name, fallback);
    return this.#claim([first, ...rest.map(capitalized)].join(''));
  }

  #claim(stem: string): string {
    let identifier = stem;
    for (let number = 2; this.#taken.has(identifier); number++) {
      identifier = stem + number;
    }
    this.#taken.add(identifier);
    return identifier;
  }
}

export function plural(name: string): string {
  if (/(ss|x|ch|sh)$/.test(name)) {
    return `${name}es`;
  }
  return name.endsWith('s') ? name : `${name.replace(/(?<=[^aeiou])y$/, 'ie')}s`;
}

function wordsOf(name: string, fallback: string): string[] {
  const words = snakeCase(name.normalize()).match(/[\p{ID_Start}\d]+/gu) ?? [fallback];
  return /^\d/.test(words[0]) ? [fallback, ...words] : words;
}

function capitalized(word: string): string {
  return word.replace(/^./u, (first) => first.toUpperCase());
}
