import { clearImmediate, setImmediate } from 'node:timers';
import { MessageChannel } from 'node:worker_threads';

/** Calls back when the event loop has run the callbacks that are due now. Fake timers do not hold it up. */
export function afterThisTurn(callback: () => void): void {
  const immediate = setImmediate(callback);
  if (immediate?.constructor?.name === 'Immediate') {
    return;
  }
  // A fake would never fire by itself. A message is slower, but no test runner fakes it.
  clearImmediate(immediate);
  const { port1, port2 } = new MessageChannel();
  port1.once('message', () => {
    port1.close();
    callback();
  });
  port2.postMessage(undefined);
}
