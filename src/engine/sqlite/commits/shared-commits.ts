import type { CommitSharing } from '../../commit-sharing.js';
import type { Connection, MaybePromise } from '../../connection.js';
import { commitAfter, type Engine, OutdatedCall } from '../../engine.js';
import type { StoredColumns } from '../stored-columns.js';
import type { LoneWriter } from './lone-writer.js';
import type { Work } from './queued-call.js';
import type { WriteQueue } from './write-queue.js';

/** Sends each write to the queue, or where nobody could share its commit, the plain way through the engine. */
export class SharedCommits implements CommitSharing {
  constructor(
    private readonly engine: Pick<Engine, 'use' | 'begin'>,
    private readonly queue: WriteQueue,
    private readonly loneWriter: LoneWriter,
    private readonly stored: StoredColumns,
  ) {}

  write<T>(parameters: unknown[], work: Work<T>): MaybePromise<T> {
    if (this.loneWriter.admits()) {
      const result = this.engine.use('write', work);
      if (result instanceof Promise) {
        copyBytes(parameters);
      }
      return result;
    }
    copyBytes(parameters);
    return this.queue.write('statement', atPresentScales(this.stored, work));
  }

  writeAll<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    if (this.loneWriter.admits()) {
      return this.engine.begin('write').then((transaction) => commitAfter(transaction, work));
    }
    return this.queue.write('statements', atPresentScales(this.stored, work));
  }

  commitWaiting(): void {
    this.queue.commitWaiting();
  }
}

/** A call spells its decimals before it waits for a connection, and another call may meet a new scale meanwhile. */
export function atPresentScales<Given, Result>(
  stored: StoredColumns,
  work: (connection: Given) => Result,
): (connection: Given) => Result {
  const { scales } = stored;
  return (connection) => {
    if (stored.scales !== scales) {
      throw new OutdatedCall();
    }
    return work(connection);
  };
}

/** A caller may fill its buffer anew as soon as the call has returned. */
function copyBytes(parameters: unknown[]): void {
  for (let position = 0; position < parameters.length; position++) {
    const value = parameters[position];
    if (ArrayBuffer.isView(value)) {
      parameters[position] = Buffer.from(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    }
  }
}
