import { OutdatedCall } from '../../engine/engine.js';
import { onAbort } from '../../engine/signal.js';
import { TransactionError } from '../../errors.js';

/** How a stream gets its batches. Nothing is called before the first row is asked for. */
export interface BatchSource<T> {
  signal(): AbortSignal | undefined;
  open(signal: AbortSignal | undefined): AsyncGenerator<T[]>;
  next(batches: AsyncGenerator<T[]>): Promise<IteratorResult<T[]>>;
}

/** The rows of a stream, one by one. An abort gives its connection back at once, even if nobody asks for a row. */
export async function* rowsOf<T>(source: BatchSource<T>): AsyncGenerator<T> {
  const signal = source.signal();
  let { batches, batch } = await start(source, signal);
  const stopListening = signal && onAbort(signal, () => batches.return(undefined).catch(() => {}));
  try {
    while (!batch.done) {
      for (const row of batch.value) {
        signal?.throwIfAborted();
        yield row;
      }
      batch = await source.next(batches);
    }
    signal?.throwIfAborted();
  } catch (error) {
    if (error instanceof OutdatedCall) {
      throw new TransactionError('the schema changed while this stream was read. Run it again.', { retryable: true });
    }
    throw error;
  } finally {
    stopListening?.();
    await batches.return(undefined);
  }
}

/** Reads the first batch. Until then a stream can start anew, as any other call can. */
async function start<T>(
  source: BatchSource<T>,
  signal: AbortSignal | undefined,
): Promise<{ batches: AsyncGenerator<T[]>; batch: IteratorResult<T[]> }> {
  const batches = source.open(signal);
  try {
    return { batches, batch: await source.next(batches) };
  } catch (error) {
    if (error instanceof OutdatedCall) {
      return start(source, signal);
    }
    throw error;
  }
}
