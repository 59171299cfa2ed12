import { existsSync, readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type { Client } from 'pg';
import { ConnectionError } from '../../../errors.js';
import type { EngineOptions } from '../../options.js';
import type { Keywords } from './url.js';

export interface Tls {
  /** `false` for a connection without TLS. */
  readonly options: ConnectionOptions | false;
  /** Whether to go on without TLS when the server does not offer it. */
  readonly isOptional: boolean;
}

const NONE: Tls = { options: false, isOptional: false };
const FILES = { sslrootcert: 'ca', sslcert: 'cert', sslkey: 'key', sslcrl: 'crl' } as const;

/**
 * Reads the certificate files, once. `url` has the URL's own settings, and `all` adds those of the environment.
 * Every mode that demands TLS verifies the server in full, as pg does, unless `uselibpqcompat` asks for libpq's checks.
 */
export function resolveTls(url: Keywords, all: Keywords, option: EngineOptions['ssl']): Tls {
  const namesFiles = Boolean(url.sslrootcert ?? url.sslcert ?? url.sslkey);
  if (option !== undefined && option !== null) {
    return fromOption(option, namesFiles ? credentials(url, url) : undefined);
  }
  const mode = url.sslmode ?? impliedMode(url, namesFiles) ?? all.sslmode ?? defaultMode(all);
  if (mode === 'disable') {
    return NONE;
  }
  const options = credentials(url, all);
  if (mode === 'prefer' || mode === 'allow') {
    return { options: { ...options, ...optionalChecks(url) }, isOptional: all.sslnegotiation !== 'direct' };
  }
  return { options: { ...options, ...checks(mode, all, options.ca !== undefined) }, isOptional: false };
}

/** Certificate files in the URL hold even where the option would ask for less. */
function fromOption(option: boolean | string | ConnectionOptions, files: ConnectionOptions | undefined): Tls {
  if (files) {
    const { checkServerIdentity, rejectUnauthorized, ...rest } = typeof option === 'object' ? option : {};
    return { options: { ...rest, ...files }, isOptional: false };
  }
  if (typeof option === 'object') {
    return { options: option, isOptional: false };
  }
  const options = option === 'no-verify' ? { rejectUnauthorized: false } : {};
  return option ? { options, isOptional: false } : NONE;
}

function impliedMode({ ssl, requiressl }: Keywords, namesFiles: boolean): string | undefined {
  if (namesFiles || requiressl === '1') {
    return 'verify-full';
  }
  return ssl === 'false' || ssl === '0' ? 'disable' : ssl;
}

function defaultMode({ sslrootcert, sslnegotiation, requiressl }: Keywords): string {
  return sslrootcert === 'system' || sslnegotiation === 'direct' || requiressl === '1' ? 'verify-full' : 'prefer';
}

/** Whoever can forge a certificate can as well deny TLS, so optional TLS checks one only where the URL names its root. */
function optionalChecks(url: Keywords): ConnectionOptions {
  const isChecked = url.sslrootcert !== undefined && url.uselibpqcompat !== 'true';
  return isChecked ? {} : { rejectUnauthorized: false };
}

function checks(mode: string, { uselibpqcompat }: Keywords, hasRoot: boolean): ConnectionOptions {
  const asLibpq = uselibpqcompat === 'true';
  if (mode === 'no-verify' || (asLibpq && mode === 'require' && !hasRoot)) {
    return { rejectUnauthorized: false };
  }
  if (asLibpq && hasRoot && (mode === 'require' || mode === 'verify-ca')) {
    return { checkServerIdentity: () => undefined };
  }
  return {};
}

/** A file that only the environment names may be missing, since other programs share those variables. */
function credentials(url: Keywords, keywords: Keywords): ConnectionOptions {
  const options: ConnectionOptions = {};
  for (const [keyword, name] of Object.entries(FILES)) {
    const path = keywords[keyword];
    if (path !== undefined && path !== 'system' && (url[keyword] || existsSync(path))) {
      options[name] = readCertificate(keyword, path);
    }
  }
  if (keywords.sslpassword) {
    options.passphrase = keywords.sslpassword;
  }
  if (keywords.ssl_min_protocol_version === 'TLSv1.3') {
    options.minVersion = keywords.ssl_min_protocol_version;
  }
  return options;
}

/** The members of the driver that start a session. */
interface Starting {
  getStartupConf(): object;
  connection: { attachListeners(socket: unknown): void; startup(configuration: object): void };
}

/** Where a server declines TLS, the driver hangs up. This logs in on the same socket, which spares the server a process. */
export function goOnIfTlsIsDeclined(client: Client, onDeclined: () => void): void {
  client.connection.once('connect', () => {
    const { stream } = client.connection;
    const [takeAnswer] = stream.listeners('data') as [(answer: Buffer) => void];
    stream.off('data', takeAnswer).once('data', (answer: Buffer) => {
      if (answer.toString() !== 'N') {
        takeAnswer(answer);
        return;
      }
      const starting = client as unknown as Starting;
      onDeclined();
      starting.connection.attachListeners(stream);
      starting.connection.startup(starting.getStartupConf());
    });
  });
}

function readCertificate(keyword: string, path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (cause) {
    throw new ConnectionError(`cannot read the ${keyword} file ${path}. Correct the path or its rights.`, { cause });
  }
}
