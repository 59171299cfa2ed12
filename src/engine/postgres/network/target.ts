import { userInfo } from 'node:os';
import type { ClientConfig, Defaults } from 'pg';
import { ConnectionError } from '../../../errors.js';
import type { EngineOptions } from '../../options.js';
import { resolveTls, type Tls } from './tls.js';
import { type Keywords, oneOf, positiveNumber } from './url.js';

/** The variable that stands in for each setting that a URL leaves out. */
const VARIABLES = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  channel_binding: 'PGCHANNELBINDING',
  gssencmode: 'PGGSSENCMODE',
  requiressl: 'PGREQUIRESSL',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
};

/** Settings that the driver takes under the same name. */
const FOR_THE_DRIVER = [
  'options',
  'application_name',
  'fallback_application_name',
  'statement_timeout',
  'lock_timeout',
  'idle_in_transaction_session_timeout',
];

/** Where the usual builds of libpq look for a server. They are tried after localhost, where pg looks. */
const SOCKET_FOLDERS = ['/var/run/postgresql', '/tmp'];

const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
export type SessionKind = (typeof SESSION_KINDS)[number];

export interface Host {
  /** A host name, an address, or the folder of a socket. */
  readonly name: string;
  /** The address to dial in place of the name. */
  readonly address: string | undefined;
  readonly port: number;
}

/** All that a URL, the environment and the options say about how to reach one server. */
export interface Target {
  /** Hosts, ports and database, for messages. */
  readonly label: string;
  readonly hosts: readonly Host[];
  readonly shufflesHosts: boolean;
  readonly sessionKind: SessionKind;
  readonly tls: Tls;
  readonly startsWithTls: boolean;
  readonly needsChannelBinding: boolean;
  readonly password: EngineOptions['password'];
  /** Milliseconds for each attempt to connect. */
  readonly connectTimeout: number | undefined;
  /** Whether other clients share its sessions. `undefined` leaves it to be found out. */
  readonly isShared: boolean | undefined;
  readonly driverConfig: ClientConfig;
}

/** A setting comes from the first that has it: the options, the URL, the environment, `pg.defaults`. */
export function resolveTarget(
  url: Keywords,
  options: EngineOptions,
  environment: Keywords,
  defaults: Defaults,
): Target {
  const fromEnvironment = Object.entries(VARIABLES).map(([name, variable]) => [
    name,
    environment[variable] || undefined,
  ]);
  const all: Keywords = { ...Object.fromEntries(fromEnvironment), ...url };
  if (all.gssencmode === 'require') {
    throw new ConnectionError(
      'GSSAPI encryption is not available. Replace gssencmode=require with sslmode=verify-full.',
    );
  }
  const hosts = resolveHosts(all, defaults);
  const saysHowToEncrypt = Object.keys(all).some((name) => all[name] && /^ssl(mode|rootcert|cert|key)?$/.test(name));
  const sslByDefault = saysHowToEncrypt ? undefined : defaults.ssl || undefined;
  const poolMode = oneOf(all, 'pool_mode', ['session', 'transaction']);
  return {
    label: `${hosts.map(({ name, port }) => `${name}:${port}`).join(',')}/${all.dbname ?? ''}`,
    hosts,
    shufflesHosts: oneOf(all, 'load_balance_hosts', ['disable', 'random']) === 'random',
    sessionKind: oneOf(all, 'target_session_attrs', SESSION_KINDS) ?? 'any',
    tls: resolveTls(url, all, options.ssl ?? sslByDefault),
    startsWithTls: oneOf(all, 'sslnegotiation', ['postgres', 'direct']) === 'direct',
    needsChannelBinding: oneOf(all, 'channel_binding', ['disable', 'prefer', 'require']) === 'require',
    password: options.password ?? all.password,
    connectTimeout: secondsAsMilliseconds(all, 'connect_timeout'),
    isShared: poolMode === undefined ? undefined : poolMode === 'transaction',
    driverConfig: driverConfig(all, defaults),
  };
}

function resolveHosts({ host, hostaddr, port, service }: Keywords, defaults: Defaults): Host[] {
  if (service && !host && !hostaddr) {
    throw new ConnectionError('service files are not read. Put the host and the other settings in the URL.');
  }
  const addresses = hostaddr?.split(',') ?? [];
  const defaultHost = defaults.host ?? 'localhost';
  const names = (host ?? hostaddr)?.split(',') ?? [defaultHost, ...SOCKET_FOLDERS];
  const ports = String(port ?? defaults.port ?? '')
    .split(',')
    .map(parsePort);
  if ((ports.length > 1 && ports.length !== names.length) || (hostaddr && addresses.length !== names.length)) {
    throw new ConnectionError('the URL must have one port for all hosts or one for each, and one hostaddr for each.');
  }
  return names.map((name, at) => ({
    name: name || defaultHost,
    address: addresses[at] || undefined,
    port: ports[at] ?? ports[0]!,
  }));
}

function parsePort(text: string): number {
  const port = text === '' ? 5432 : Number(text);
  if (!(Number.isInteger(port) && port > 0 && port < 65_536)) {
    throw new ConnectionError('the port must be a number from 1 to 65535. Correct the URL, or PGPORT.');
  }
  return port;
}

function driverConfig(all: Keywords, defaults: Defaults): ClientConfig {
  const config = {
    ...Object.fromEntries(FOR_THE_DRIVER.map((name) => [name, all[name]])),
    user: all.user ?? defaults.user ?? systemUser(),
    database: all.dbname,
    keepAlive: all.keepalives !== '0',
    // The system's own delay is usually two hours.
    keepAliveInitialDelayMillis: secondsAsMilliseconds(all, 'keepalives_idle') ?? 10_000,
    enableChannelBinding: all.channel_binding === 'require',
  };
  return config as ClientConfig;
}

function secondsAsMilliseconds(keywords: Keywords, name: string): number | undefined {
  const seconds = positiveNumber(keywords, name);
  return seconds && Math.min(seconds * 1000, 2 ** 31 - 1);
}

/** A container may run under a user that has no name. */
function systemUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}
