import { ConnectionError } from '../../../errors.js';

/** The settings of a URL under libpq's names: `host`, `port`, `user`, `dbname`, `sslmode` and so on. */
export type Keywords = Readonly<Record<string, string | undefined>>;

const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#@]*))?(?:\?(.*?))?#?$/is;
const HOST_AND_PORT = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;

/** `URL` will not do: it refuses several hosts, and a user without a host. Settings that are empty are left out. */
export function parseUrl(text: string): Keywords {
  const [whole, login = '', hosts = '', dbname = '', query = ''] = URL_PARTS.exec(text.trim()) ?? [];
  if (!whole) {
    throw malformed();
  }
  const [user, password] = splitOnce(login, ':');
  const addresses = hosts.split(',').map(parseAddress);
  const fromAuthority = {
    user: decode(user),
    password: decode(password),
    host: addresses.map(({ host }) => host).join(','),
    port: addresses.map(({ port }) => port).join(','),
    dbname: decode(dbname),
  };
  const entries = [...Object.entries(fromAuthority), ...query.split('&').map(parseParameter)];
  return Object.fromEntries(entries.filter(([, value]) => value !== ''));
}

function parseAddress(text: string): { host: string; port: string } {
  const [whole, inBrackets, plain = '', port = ''] = HOST_AND_PORT.exec(text) ?? [];
  if (whole === undefined) {
    throw malformed();
  }
  return { host: decode(inBrackets ?? plain), port };
}

function parseParameter(text: string): [string, string] {
  const [name, value] = splitOnce(text, '=');
  // This is the rest of a password with a question mark in it.
  if (name.includes('@')) {
    throw malformed();
  }
  // `URLSearchParams` writes a space as a plus sign. In a password or a token it is far likelier to mean itself.
  const spaced = name.endsWith('password') ? value : value.replaceAll('+', ' ');
  return [decode(name), decode(spaced)];
}

function splitOnce(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

/** A percent sign that begins no escape stands for itself. */
function decode(text: string): string {
  const decoded = text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
  if (decoded.includes('\0')) {
    throw malformed();
  }
  return decoded;
}

/** The error shows no part of the URL, since any part may be a piece of the password. */
function malformed(): ConnectionError {
  return new ConnectionError(
    'the URL is malformed. Write postgres://user:password@host:5432/database, and percent-encode #, / and ? in the password.',
  );
}

export function oneOf<T extends string>(keywords: Keywords, name: string, allowed: readonly T[]): T | undefined {
  const value = keywords[name];
  if (value !== undefined && !allowed.includes(value as T)) {
    throw new ConnectionError(`${name} in the URL must be one of: ${allowed.join(', ')}.`);
  }
  return value as T | undefined;
}

/** A whole number above 0. As for libpq, 0 and below mean that there is no value. */
export function positiveNumber(keywords: Keywords, name: string): number | undefined {
  const value = Number(keywords[name] ?? 0);
  if (!Number.isInteger(value)) {
    throw new ConnectionError(`${name} in the URL must be a whole number.`);
  }
  return value > 0 ? value : undefined;
}
