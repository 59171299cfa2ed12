import { connect, type NetConnectOpts } from 'node:net';

/** The codes with which the protocol begins these two requests. */
const CANCEL_REQUEST = 80_877_102;
const GSS_ENCRYPTION_REQUEST = 80_877_104;

/** What identifies a session in a request to cancel its statement. */
export interface SessionKey {
  processID: number;
  secretKey: number;
}

/** Asks the server to cancel a session's statement. It hangs up once it has passed the request on. */
export function requestCancel(address: NetConnectOpts, key: SessionKey, timeout: number): Promise<boolean> {
  return send(address, [CANCEL_REQUEST, key.processID, key.secretKey], timeout);
}

/** Whether anything answers there. Servers and poolers answer this question at once, without a login or a log line. */
export async function answers(address: NetConnectOpts, timeout: number): Promise<boolean> {
  const ask = (): Promise<boolean> => send(address, [GSS_ENCRYPTION_REQUEST], timeout / 2);
  // A blocked event loop can spoil one try.
  return (await ask()) || ask();
}

/** Sends numbers on a connection of their own. Gives `false` if the other side has not reacted in time. */
function send(address: NetConnectOpts, numbers: readonly number[], timeout: number): Promise<boolean> {
  const packet = Buffer.alloc(4 + 4 * numbers.length);
  for (const [at, number] of [packet.length, ...numbers].entries()) {
    packet.writeInt32BE(number, 4 * at);
  }
  return new Promise((resolve) => {
    const socket = connect(address).unref();
    const finish = (hasReacted: boolean): void => {
      clearTimeout(timer);
      socket.destroy();
      resolve(hasReacted);
    };
    const timer = setTimeout(finish, timeout, false).unref();
    for (const event of ['data', 'error', 'close']) {
      socket.on(event, () => finish(true));
    }
    socket.write(packet);
  });
}
