import { snakeCase } from '../../../entity/naming.js';

/** Hands out distinct identifiers. */
export class Identifiers {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string>) {
    this.#taken = new Set(reserved);
  }

  /** The first of the choices that is free, or else the first one with a number. */
  claim(...choices: [string, ...string[]]): string {
    let identifier = choices.find((choice) => !this.#taken.has(choice)) ?? choices[0];
    for (let number = 2; this.#taken.has(identifier); number++) {
      identifier = choices[0] + number;
    }
    this.#taken.add(identifier);
    return identifier;
  }
}

/** @param fallback The word that stands in for a name without letters, and before one that starts with a digit. */
export function pascalCase(name: string, fallback = 'table'): string {
  return wordsOf(name, fallback).map(capitalized).join('');
}

export function camelCase(name: string, fallback = 'column'): string {
  const [first, ...rest] = wordsOf(name, fallback);
  return [first, ...rest.map(capitalized)].join('');
}

export function kebabCase(name: string): string {
  return wordsOf(name, 'table').join('-');
}

function wordsOf(name: string, fallback: string): string[] {
  const words = snakeCase(name.normalize()).match(/[\p{ID_Start}\d][\p{ID_Start}\p{Mn}\p{Mc}\d]*/gu) ?? [fallback];
  return /^\d/.test(words[0]) ? [fallback, ...words] : words;
}

function capitalized(word: string): string {
  return word.replace(/^./u, (first) => first.toUpperCase());
}
