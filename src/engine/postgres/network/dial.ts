import type { ClientConfig, QueryArrayResult } from 'pg';
import { ConnectionError, MirrormError } from '../../../errors.js';
import { waitUnlessAborted } from '../../signal.js';
import type { DriverError } from '../errors.js';
import type { Settings } from '../session/settings.js';
import { storedTypes } from '../session/value-parsers.js';
import { Channel } from './channel.js';
import { refuseUnboundLogin } from './channel-binding.js';
import type { Driver } from './driver.js';
import type { SessionKey } from './side-requests.js';
import type { Host, SessionKind, Target } from './target.js';
import { goOnIfTlsIsDeclined } from './tls.js';

/**
 * Learns about the session, and gives it its settings unless it is shared. A pooler has no one session to name at login,
 * so it makes a process number up. `lower` follows its collation, and that of a "C" column or database knows only ASCII.
 */
const GREETING = `select is_shared, pg_backend_pid(), current_setting('server_version_num')::int,
    current_setting('transaction_read_only')::boolean, pg_is_in_recovery(), extract(epoch from pg_postmaster_start_time()),
    (select collname from pg_collation where collname in ('und-x-icu', 'pg_c_utf8') order by 1 desc limit 1),
    (select count(set_config(key, value, false)) from json_each_text($3) where not is_shared)
  from coalesce($1, pg_backend_pid() <> $2::bigint) is_shared`;

/** A session that works on a statement, or waits for a lock, is not waiting for its client. */
const IS_UNATTENDED = `select not exists (select from pg_stat_activity
  where pid = $1 and wait_event_type is distinct from 'Client')`;

/** What a new connection finds at its other end. */
export interface SessionFacts {
  /** A pooler may run each transaction in another session, which other clients use in between. */
  readonly isShared: boolean;
  readonly pid: number;
  /** Tells this server from others behind the same name. */
  readonly serverStart: string;
  readonly version: number;
  readonly isReadOnly: boolean;
  readonly isStandby: boolean;
  readonly foldingCollation: string;
}

export interface Dialled {
  readonly channel: Channel;
  readonly facts: SessionFacts;
}

const SUITS: Record<SessionKind, (facts: SessionFacts) => boolean> = {
  any: () => true,
  'read-write': (facts) => !facts.isReadOnly,
  'read-only': (facts) => facts.isReadOnly,
  primary: (facts) => !facts.isStandby,
  standby: (facts) => facts.isStandby,
  'prefer-standby': (facts) => facts.isStandby,
};

/** Opens connections to a target: host after host, with TLS and, where that is allowed, without. */
export class Dialler {
  readonly #driver: Driver;
  readonly #target: Target;
  readonly #patience: number;
  readonly #closing: AbortSignal;
  readonly #settings: Settings;

  constructor(driver: Driver, target: Target, patience: number, closing: AbortSignal, settings: Settings) {
    this.#driver = driver;
    this.#target = target;
    this.#patience = patience;
    this.#closing = closing;
    this.#settings = settings;
  }

  /** Throws the driver's errors, or mirrorm's own for what no other host would mend. */
  dial(): Promise<Dialled> {
    const { sessionKind } = this.#target;
    const dialled = this.#firstSuitable(sessionKind);
    return sessionKind === 'prefer-standby' ? dialled.catch(() => this.#firstSuitable('any')) : dialled;
  }

  /** Waits for a step in setting up a connection, and destroys the connection if the step fails or takes too long. */
  async bounded<T>(channel: Channel, step: string, work: Promise<T>): Promise<T> {
    const timeout = this.#target.connectTimeout ?? this.#patience;
    let timer: NodeJS.Timeout | undefined;
    const expiry = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        channel.wentSilent = true;
        reject(new Error(`${step} took more than ${timeout} ms`));
      }, timeout);
    });
    try {
      return await waitUnlessAborted(Promise.race([work, expiry]), this.#closing, () => {});
    } catch (cause) {
      channel.destroy(cause as DriverError);
      throw cause;
    } finally {
      clearTimeout(timer);
    }
  }

  async #firstSuitable(kind: SessionKind): Promise<Dialled> {
    const { hosts, shufflesHosts } = this.#target;
    const failures: DriverError[] = [];
    for (const host of shufflesHosts ? shuffled(hosts) : hosts) {
      const dialled = await this.#tryHost(host, failures);
      if (dialled && SUITS[kind](dialled.facts)) {
        const { channel, facts } = dialled;
        channel.isUnattended = facts.isShared ? undefined : () => this.#isUnattended(host, facts).catch(() => false);
        return dialled;
      }
      if (dialled) {
        const unsuitable = new ConnectionError(`no host of ${this.#target.label} is ${kind}, as the URL asks.`);
        await dialled.channel.close(unsuitable);
        failures.unshift(unsuitable);
      }
    }
    // What a server said tells more than that another host was not there.
    throw failures.find((failure) => failure.severity) ?? failures[0];
  }

  async #isUnattended(host: Host, { pid, serverStart }: SessionFacts): Promise<boolean> {
    const other = await this.#tryHost(host, []);
    if (!other) {
      return false;
    }
    const { channel, facts } = other;
    const { rows } = await this.bounded(channel, 'checking a session', query(channel, IS_UNATTENDED, [pid]));
    await channel.close(new ConnectionError('this connection only checked another.'));
    return facts.serverStart === serverStart && rows[0]![0];
  }

  async #tryHost(host: Host, failures: DriverError[]): Promise<Dialled | undefined> {
    const { options, isOptional } = this.#target.tls;
    const isSocket = host.name.startsWith('/') && !host.address;
    const ssl = isSocket ? false : options;
    const first = await this.#attempt(host, ssl);
    if ('facts' in first) {
      return first;
    }
    if (!(ssl && isOptional && mayWorkWithoutTls(first, ssl.rejectUnauthorized !== false))) {
      failures.push(first.cause);
      return undefined;
    }
    const second = await this.#attempt(host, false);
    if ('facts' in second) {
      return second;
    }
    failures.push(second.cause, first.cause);
    return undefined;
  }

  async #attempt(host: Host, ssl: Target['tls']['options']): Promise<Dialled | FailedAttempt> {
    this.#closing.throwIfAborted();
    const channel = new Channel(new this.#driver.Client(this.#config(host, ssl)), this.#patience);
    let reached: FailedAttempt['reached'] = 'nothing';
    channel.client.connection.once('connect', () => {
      reached = 'server';
    });
    channel.client.connection.once('sslconnect', () => {
      reached = 'tls';
    });
    if (ssl && this.#target.tls.isOptional) {
      goOnIfTlsIsDeclined(channel.client, () => {
        reached = 'plain';
      });
    }
    try {
      return { channel, facts: await this.bounded(channel, 'connecting', this.#greet(channel)) };
    } catch (cause) {
      if (cause instanceof MirrormError) {
        throw cause;
      }
      return { cause: cause as DriverError, reached: channel.wentSilent ? 'nothing' : reached };
    }
  }

  async #greet(channel: Channel): Promise<SessionFacts> {
    const refusals = this.#target.needsChannelBinding ? [refuseUnboundLogin(channel.client)] : [];
    await Promise.race([...refusals, channel.connect()]);
    const { processID } = channel.client as unknown as SessionKey;
    const values = [this.#target.isShared, processID ?? 0, JSON.stringify(this.#settings.forSession)];
    const { rows } = await query(channel, GREETING, values);
    const [isShared, pid, version, isReadOnly, isStandby, serverStart, foldingCollation] = rows[0]!;
    return {
      isShared,
      pid,
      serverStart,
      version,
      isReadOnly,
      isStandby,
      foldingCollation: foldingCollation ?? 'default',
    };
  }

  #config({ name, address, port }: Host, ssl: Target['tls']['options']): ClientConfig {
    const { driverConfig, password, startsWithTls } = this.#target;
    const config = {
      ...driverConfig,
      host: address ?? name,
      port,
      password: typeof password === 'function' ? () => fetchPassword(password) : password,
      // The certificate must fit the name, whichever address is dialled.
      ssl: ssl && address ? { ...ssl, key: ssl.key, host: name } : ssl,
      sslnegotiation: ssl && startsWithTls ? 'direct' : 'postgres',
    };
    return config as ClientConfig;
  }
}

function query({ client }: Channel, text: string, values: unknown[]): Promise<QueryArrayResult> {
  return client.query({ text, values, rowMode: 'array', types: storedTypes });
}

interface FailedAttempt {
  readonly cause: DriverError;
  readonly reached: 'nothing' | 'server' | 'tls' | 'plain';
}

/** The server has no TLS that works, or admits this user only without. A bad certificate is not excused. */
function mayWorkWithoutTls({ cause, reached }: FailedAttempt, checksCertificate: boolean): boolean {
  if (reached !== 'tls') {
    return reached === 'server';
  }
  return cause.severity ? cause.code === '28000' : !checksCertificate;
}

async function fetchPassword(source: () => string | Promise<string>): Promise<string> {
  let password: unknown;
  try {
    password = await source();
  } catch (cause) {
    throw new ConnectionError(`the password function failed: ${cause}`, { cause });
  }
  if (typeof password !== 'string') {
    throw new ConnectionError('the password function must give text.');
  }
  return password;
}

function shuffled<T>(items: readonly T[]): T[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  ranked.sort((a, b) => a.rank - b.rank);
  return ranked.map(({ item }) => item);
}
