import { createHash } from 'node:crypto';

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

/** Shortens a derived name to the limit. A hash of the whole keeps it distinct and stable. */
export function fitName(name: string): string {
  if (name.length * 3 <= MAX_NAME_BYTES || Buffer.byteLength(name) <= MAX_NAME_BYTES) {
    return name;
  }
  const suffix = `_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
  const head = [...name].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(head.join('')) + suffix.length > MAX_NAME_BYTES) {
    head.pop();
  }
  return head.join('') + suffix;
}

/** Why a name cannot be used in a database, if it cannot. */
export function nameProblem(name: unknown): string | undefined {
  if (typeof name !== 'string' || name === '' || /[\0\r\n]/.test(name)) {
    return 'a name must be one line of text';
  }
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) {
    return undefined;
  }
  return `the name "${name}" is longer than ${MAX_NAME_BYTES} bytes. Choose a shorter one`;
}

/** Bundlers put `_` before a class's name; that is no part of it. */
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
