import type { Client } from 'pg';
import { ConnectionError } from '../../../errors.js';

/**
 * Rejects as soon as a login would go without channel binding, and hangs up before the driver can send the password.
 * The driver itself uses channel binding only where the server offers it. Otherwise the promise stays pending.
 */
export function refuseUnboundLogin({ connection }: Client): Promise<never> {
  return new Promise((_, reject) => {
    let isBound = false;
    const refuse = (): void => {
      connection.stream.destroy();
      reject(
        new ConnectionError(
          'the server offers no channel binding, which channel_binding=require asks for. It needs TLS and a SCRAM password.',
        ),
      );
    };
    connection.prependListener('authenticationCleartextPassword', refuse);
    connection.prependListener('authenticationMD5Password', refuse);
    connection.prependListener('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (!mechanisms.includes('SCRAM-SHA-256-PLUS') || !('encrypted' in connection.stream)) {
        refuse();
      }
    });
    connection.prependListener('authenticationSASLFinal', () => {
      isBound = true;
    });
    connection.prependListener('readyForQuery', () => {
      if (!isBound) {
        refuse();
      }
    });
  });
}
