import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

// A new session costs PostgreSQL more than most tests do, since it starts a process and reads its catalog anew. This
// relay keeps the session of a client that says goodbye, and gives it to the next client with the very same login.
// That client meets a clean session of its own, with its real process number. Any other end of a client ends its session.

const TLS_REQUEST = 80877103;
const MAX_IDLE = 12;

interface Session {
  socket: Socket;
  /** What the server said from accepting the login until it was ready. */
  greeting: Buffer[];
  onMessage(message: Buffer): void;
  onClose(): void;
}

const typeOf = (message: Buffer) => String.fromCharCode(message[0]!);
const acceptsLogin = (message: Buffer) => typeOf(message) === 'R' && message.readInt32BE(5) === 0;

function query(sql: string) {
  const message = Buffer.from(`Q....${sql}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

/** Cuts a socket's bytes into messages. One has its length after a letter for its type, except ahead of the login. */
function readMessages(socket: Socket, hasType: () => boolean, receive: (message: Buffer) => void) {
  let chunks: Buffer[] = [];
  let [size, needed] = [0, 0];
  socket.setNoDelay().on('error', () => {});
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    if (size < needed) {
      return;
    }
    let rest = Buffer.concat(chunks);
    for (;;) {
      const start = Number(hasType());
      needed = start + (rest.length < start + 4 ? 4 : rest.readInt32BE(start));
      if (rest.length < needed) {
        break;
      }
      receive(rest.subarray(0, needed));
      rest = rest.subarray(needed);
    }
    [chunks, size] = [[rest], rest.length];
  });
}

/** Messages that arrived together leave together. */
function send(socket: Socket, message: Buffer) {
  if (!socket.writableCorked) {
    socket.cork();
    process.nextTick(() => socket.uncork());
  }
  socket.write(message);
}

export async function keepSessions(url: string) {
  const target = new URL(url);
  const usualLogin = `user\0${target.username}\0database\0${target.pathname.slice(1)}\0client_encoding\0UTF8\0\0`;
  const idle = new Set<Session>();

  function open(login: Buffer) {
    const socket = connect(Number(target.port), target.hostname);
    const session: Session = { socket, greeting: [], onMessage() {}, onClose() {} };
    readMessages(
      socket,
      () => true,
      (message) => session.onMessage(message),
    );
    socket.on('close', () => {
      idle.delete(session);
      session.onClose();
    });
    socket.write(login);
    return session;
  }

  function lend(session: Session, client: Socket) {
    const { greeting } = session;
    idle.delete(session);
    session.onClose = () => client.end();
    session.onMessage = (message) => {
      if (greeting.length === 0 ? acceptsLogin(message) : typeOf(greeting.at(-1)!) !== 'Z') {
        greeting.push(message);
      }
      send(client, message);
    };
    client.write(Buffer.concat(greeting));
    return session;
  }

  /** DISCARD ALL fails in a transaction, and the session then ends. */
  function takeBack(session: Session) {
    let isClean = false;
    session.onMessage = (message) => {
      if (typeOf(message) === 'E') {
        session.socket.destroy();
      } else if (typeOf(message) === 'C') {
        isClean = message.includes('DISCARD ALL');
      } else if (typeOf(message) === 'Z' && isClean) {
        idle.add(session);
        session.onClose();
      }
    };
    session.socket.write(query('discard all'));
  }

  function serve(client: Socket) {
    let session: Session | undefined;
    let isUsual = false;
    let hasLeft = false;
    const receive = (message: Buffer) => {
      if (!session && message.readInt32BE(4) === TLS_REQUEST) {
        client.write('N');
      } else if (!session) {
        isUsual = message.toString('utf8', 8) === usualLogin;
        session = lend((isUsual && [...idle].at(-1)) || open(message), client);
      } else if (typeOf(message) === 'X' && isUsual && idle.size < MAX_IDLE) {
        hasLeft = true;
        takeBack(session);
      } else {
        send(session.socket, message);
      }
    };
    readMessages(client, () => session !== undefined, receive);
    const endSession = () => hasLeft || (session?.socket ?? client).end();
    client.on('end', endSession).on('close', endSession);
  }

  const server = createServer({ allowHalfOpen: true }, serve).listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  return Object.assign(new URL(url), { port: (server.address() as AddressInfo).port }).href;
}
