import type { NetConnectOpts, Socket } from 'node:net';
import type { Client } from 'pg';
import { MirrormError } from '../../../errors.js';
import type { DriverError } from '../errors.js';
import { answers, requestCancel, type SessionKey } from './side-requests.js';

/** How long the server gets to act on a cancel, or to hang up, before the socket is destroyed. */
const GRACE_MS = 2000;

/** A cancel that arrives before its statement has begun is ignored, so it is repeated. */
const CANCEL_AGAIN_MS = 100;

/** How a request ended: `failed` leaves the session usable, and `lost` does not. */
export type Outcome<Result> =
  | { kind: 'done'; result: Result }
  | { kind: 'failed' | 'lost'; cause: DriverError }
  | { kind: 'cancelled'; reason: unknown };

export type Callback<Result> = (cause: DriverError | undefined | null, result: Result) => void;

/** One request, from when it is queued until its outcome is delivered. */
interface Exchange {
  send(callback: Callback<unknown>): void;
  deliver(outcome: Outcome<unknown>): void;
  /** What the driver has reported so far. */
  answer?: Outcome<unknown>;
  /** The server is ready for the next request, or gone. */
  isOver?: boolean;
  /** The socket's `progress` when the server was last found not to be working on it. */
  unattendedAt?: string | undefined;
  cancellation?: { reason: unknown; isUnderWay: boolean; deadline: NodeJS.Timeout };
}

/** A client of the driver, on which every request ends: by an answer, a cancel, or the loss of the connection. */
export class Channel {
  readonly client: Client;
  /** Not fit to go back into the pool. */
  spent = false;
  /** The server stopped answering, which its other connections are about to find too. */
  wentSilent = false;
  /** Asks the server, by another connection, whether this session is gone or only waits for its client. */
  isUnattended: (() => Promise<boolean>) | undefined;
  readonly #patience: number;
  /** Restarted by each request, which costs less than a timer for each. */
  readonly #silence: NodeJS.Timeout;
  /** The first one is running. */
  readonly #exchanges: Exchange[] = [];
  #address: NetConnectOpts | undefined;
  #lossCause: DriverError | undefined;
  #status = 'I';

  /** After `patience` milliseconds without an answer, it checks that the server is still there. */
  constructor(client: Client, patience: number) {
    this.client = client;
    this.#patience = patience;
    this.#silence = setTimeout(() => this.#checkServer(), patience).unref();
    // Without a listener, a connection that ends between two statements would crash the process.
    client.on('error', (cause) => this.destroy(cause));
    client.connection.on('readyForQuery', ({ status }: { status: string }) => {
      this.#status = status;
    });
    catchParserErrors(client, (cause) => this.destroy(cause));
  }

  get inTransaction(): boolean {
    return this.#status !== 'I';
  }

  get isBusy(): boolean {
    return this.#exchanges.length > 0;
  }

  get socket(): Socket {
    return this.client.connection.stream as Socket;
  }

  async connect(): Promise<void> {
    await this.client.connect();
    // A name may stand for several servers, and a cancel must reach this one.
    const { host, port } = this.client;
    const { remoteAddress } = this.socket;
    this.#address = remoteAddress ? { host: remoteAddress, port } : { path: `${host}/.s.PGSQL.${port}` };
  }

  /** Sends a request when its turn comes. `deliver` is called once, outside the caller's async context. */
  exchange<Result>(send: (callback: Callback<Result>) => void, deliver: (outcome: Outcome<Result>) => void): void {
    this.#exchanges.push({ send, deliver } as Exchange);
    if (this.#exchanges.length === 1) {
      this.#start(this.#exchanges[0]!);
    }
  }

  /**
   * A cancel names a session and not a statement. So that it cannot hit a later one, the outcome is held back until
   * the server has taken the request, and the connection is never lent out again.
   */
  cancel(reason: unknown): void {
    const exchange = this.#exchanges[0];
    if (!exchange || exchange.cancellation) {
      return;
    }
    this.spent = true;
    const deadline = setTimeout(() => this.#giveUp('it did not answer, not even a request to cancel'), GRACE_MS);
    exchange.cancellation = { reason, isUnderWay: false, deadline };
    this.#sendCancel(exchange);
  }

  /** Cancels the running statement with `reason`, and hangs up. Later requests fail with it too. */
  async close(reason: MirrormError): Promise<void> {
    const timer = setTimeout(() => this.destroy(reason), GRACE_MS);
    this.spent = true;
    this.#lossCause ??= reason;
    if (this.isBusy) {
      this.cancel(reason);
      await new Promise((resolve) => this.exchange(() => {}, resolve));
    }
    if (!this.socket.destroyed) {
      this.socket.ref();
      await this.client.end();
    }
    clearTimeout(timer);
    clearTimeout(this.#silence);
  }

  destroy(cause: DriverError): void {
    this.spent = true;
    this.#lossCause ??= cause;
    clearTimeout(this.#silence);
    this.socket.destroy();
    const exchange = this.#exchanges[0];
    if (!exchange) {
      return;
    }
    if (!exchange.isOver) {
      // A server that ends a session says why first.
      const told = exchange.answer?.kind === 'failed' && exchange.answer.cause;
      exchange.answer = { kind: 'lost', cause: told || cause };
    }
    this.#finish(exchange);
  }

  #start(exchange: Exchange): void {
    if (this.#lossCause) {
      exchange.answer = { kind: 'lost', cause: this.#lossCause };
      this.#finish(exchange);
      return;
    }
    this.#silence.refresh();
    try {
      exchange.send((cause, result) => this.#receive(exchange, cause, result));
    } catch (cause) {
      // Half a request may be on its way.
      this.destroy(cause as DriverError);
    }
  }

  #receive(exchange: Exchange, cause: DriverError | undefined | null, result: unknown): void {
    if (exchange.answer) {
      return;
    }
    if (!cause) {
      exchange.answer = { kind: 'done', result };
      this.#conclude(exchange);
      return;
    }
    exchange.answer = { kind: 'failed', cause };
    // The driver reports an error at once. Only what follows tells whether the session has survived it.
    this.client.connection.once('readyForQuery', () => this.#conclude(exchange));
  }

  #conclude(exchange: Exchange): void {
    exchange.isOver = true;
    if (!exchange.cancellation?.isUnderWay) {
      this.#finish(exchange);
    }
  }

  #finish(exchange: Exchange): void {
    if (this.#exchanges[0] !== exchange) {
      return;
    }
    clearTimeout(exchange.cancellation?.deadline);
    this.#exchanges.shift();
    const next = this.#exchanges[0];
    exchange.deliver(outcomeOf(exchange));
    if (next) {
      this.#start(next);
    }
  }

  async #sendCancel(exchange: Exchange): Promise<void> {
    const cancellation = exchange.cancellation!;
    if (exchange.answer) {
      return;
    }
    cancellation.isUnderWay = true;
    const wasTaken = await requestCancel(this.#address!, this.client as unknown as SessionKey, GRACE_MS);
    if (!wasTaken) {
      return;
    }
    cancellation.isUnderWay = false;
    if (exchange.isOver) {
      this.#finish(exchange);
    } else {
      setTimeout(() => this.#sendCancel(exchange), CANCEL_AGAIN_MS).unref();
    }
  }

  /** Tells a slow statement from a silent network. */
  async #checkServer(): Promise<void> {
    const exchange = this.#exchanges[0];
    if (!exchange) {
      return;
    }
    const before = progress(this.socket);
    const isThere = await answers(this.#address!, this.#patience);
    const isUnattended = isThere && (await this.isUnattended?.());
    if (this.#exchanges[0] !== exchange || exchange.cancellation) {
      return;
    }
    // A large request or result may still be on its way, so a session must be found unattended twice.
    const isDropped = isUnattended && exchange.unattendedAt === before;
    if ((!isThere || isDropped) && progress(this.socket) === before) {
      this.#giveUp('it has stopped answering');
      return;
    }
    exchange.unattendedAt = isUnattended ? before : undefined;
    this.#silence.refresh();
  }

  #giveUp(reason: string): void {
    this.wentSilent = true;
    this.destroy(new Error(reason));
  }
}

/** Node's handle of a socket. That of a TLS socket has the plain one as its parent. */
interface SocketHandle {
  writeQueueSize?: number;
  _parent?: SocketHandle;
}

/** Changes whenever bytes move either way. Only the handle tells how much of one large write is still to go. */
function progress(socket: Socket): string {
  const handle = (socket as { _handle?: SocketHandle })._handle;
  return `${socket.bytesRead} ${socket.writableLength} ${(handle?._parent ?? handle)?.writeQueueSize}`;
}

/** The driver parses inside the socket's listener, where an error over a malformed message would end the process. */
function catchParserErrors(client: Client, onError: (cause: DriverError) => void): void {
  const connection = client.connection as unknown as { attachListeners(socket: Socket): void };
  const attach = connection.attachListeners;
  connection.attachListeners = (socket) => {
    attach.call(connection, socket);
    const parse = socket.listeners('data').at(-1) as (data: Buffer) => void;
    socket.off('data', parse).on('data', (data: Buffer) => {
      try {
        parse(data);
      } catch (cause) {
        onError(new Error('it sent a message that cannot be read', { cause }));
      }
    });
  };
}

/** A statement that finished in spite of a cancel has had its effect, so its result stands. */
function outcomeOf({ answer, cancellation }: Exchange): Outcome<unknown> {
  if (!cancellation || answer!.kind === 'done') {
    return answer!;
  }
  // After a timeout or a close, the caller must learn that the statement's fate is unknown.
  const isUnknown = answer!.kind === 'lost' && cancellation.reason instanceof MirrormError;
  return isUnknown ? answer! : { kind: 'cancelled', reason: cancellation.reason };
}
