import type { Naming } from './options.js';
import { sha256 } from './sha256.js';

/** PostgreSQL cuts longer names short. SQLite gets the same limit, so that a schema can move. */
const MAX_NAME_BYTES = 63;

export function snakeCase(name: string): string {
  if (name === name.toLowerCase()) {
    return name;
  }
  return name
    .replace(/([\p{Ll}\d])(\p{Lu})/gu, '$1_$2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1_$2')
    .toLowerCase();
}

/** What a property adds to the name of a column, after the prefix of the embedded objects around it. */
export function derivedName(property: string, naming: Naming, prefix: string): string {
  if (naming === 'snake_case') {
    return snakeCase(property);
  }
  const startsWord = naming === 'PascalCase' || /[\p{L}\d]$/u.test(prefix);
  return startsWord ? property.replace(/^./u, (first) => first.toUpperCase()) : property;
}

/** The one name that identifies a table in any schema. */
export function qualifiedName(schema: string | undefined, table: string): string {
  return schema === undefined ? table : `${schema}.${table}`;
}

/** Shortens a derived name to the limit. A hash of the whole keeps it distinct and stable. */
export function fitName(name: string): string {
  if (fitsIn(MAX_NAME_BYTES, name)) {
    return name;
  }
  const suffix = `_${sha256(utf8Bytes(name)).slice(0, 8)}`;
  const head = [...name].slice(0, MAX_NAME_BYTES);
  while (!fitsIn(MAX_NAME_BYTES - suffix.length, head.join(''))) {
    head.pop();
  }
  return head.join('') + suffix;
}

/** Why a name cannot be used in a database, if it cannot. */
export function nameProblem(name: unknown): string | undefined {
  if (typeof name !== 'string' || name === '' || /[\0\r\n]/.test(name)) {
    return 'a name must be one line of text';
  }
  if (fitsIn(MAX_NAME_BYTES, name)) {
    return undefined;
  }
  return `the name "${name}" is longer than ${MAX_NAME_BYTES} bytes. Choose a shorter one`;
}

/** The name of a class, without the `_` that a bundler may put before it. */
export function className(target: { name: string }): string {
  return target.name.replace(/^_+/, '');
}

export function looksMinified(name: string): boolean {
  if (name.includes('$') || name === 'default' || name === 'default_1') {
    return true;
  }
  if (/\P{ASCII}/u.test(name)) {
    return false;
  }
  return name.length < 3 || (name.length === 3 && !/^[A-Z]([a-z]{2}|[A-Z]{2})$/.test(name));
}

function fitsIn(bytes: number, text: string): boolean {
  // One UTF-16 unit takes at most three bytes, so short text needs no counting.
  return text.length * 3 <= bytes || utf8Bytes(text).length <= bytes;
}

/** Does without `TextEncoder`, which the jsdom environment of test runners lacks. */
function utf8Bytes(text: string): number[] {
  const escaped = encodeURIComponent(text.toWellFormed());
  return [...escaped.matchAll(/%(..)|./g)].map(([character, hex]) =>
    hex ? Number.parseInt(hex, 16) : character.charCodeAt(0),
  );
}
