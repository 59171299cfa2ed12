import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';

const CANCEL_REQUEST = 80_877_102;
const READY_FOR_QUERY = /Z\0\0\0.[ITE]/gs;

/** A relay on loopback to the server of a URL. It can go silent as a network does, with no socket closed. */
export async function relayTo(target: string) {
  const { hostname, port } = new URL(target);
  const sockets = new Set<Socket>();
  let dropped = new Set<Socket>();
  const state = {
    isSilent: false,
    /** Silences only the connections that are open, as a proxy does that has lost them. */
    dropOpenConnections() {
      dropped = new Set(sockets);
    },
    /** Stops reading from the connections that are open, so that a large write cannot finish. */
    stallOpenConnections() {
      for (const socket of sockets) {
        socket.pause();
      }
    },
    /** The client gets these bytes in place of the server's. */
    garbage: undefined as Buffer | undefined,
    /** Requests to cancel wait for this before they are passed on. */
    cancelsWaitFor: Promise.resolve() as Promise<unknown>,
    cancels: 0,
    connections: 0,
    /** How often the server has said that it is ready for the next request. */
    roundTrips: 0,
  };

  function track(socket: Socket) {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  }

  function forward(from: Socket, to: Socket) {
    const passes = () => !state.isSilent && !dropped.has(from);
    from.on(
      'data',
      (data) => passes() && to.write(from.localPort === listeningPort() ? data : (state.garbage ?? data)),
    );
    from.on('end', () => passes() && to.end());
    from.on('close', () => passes() && to.end());
  }

  async function relay(client: Socket, first: Buffer) {
    if (first.length === 16 && first.readInt32BE(4) === CANCEL_REQUEST) {
      state.cancels++;
      await state.cancelsWaitFor;
    }
    if (state.isSilent) {
      return;
    }
    const server = track(connect({ host: hostname, port: Number(port || 5432), noDelay: true }));
    server.write(first);
    server.on('data', (data) => {
      state.roundTrips += data.toString('latin1').match(READY_FOR_QUERY)?.length ?? 0;
    });
    forward(client, server);
    forward(server, client);
  }

  const listener = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    state.connections++;
    track(client).once('data', (first) => relay(client, first));
  });
  const listeningPort = () => (listener.address() as AddressInfo | null)?.port;
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    listener.close();
    for (const socket of sockets) {
      socket.destroy();
    }
  });
  const host = `127.0.0.1:${listeningPort()}`;
  return Object.assign(state, { url: Object.assign(new URL(target), { host }).href });
}
