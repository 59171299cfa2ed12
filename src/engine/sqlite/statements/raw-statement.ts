import { isError } from '../../../mapping/value-kind.js';
import type { RawResult } from '../../connection.js';
import { rawParameter } from '../dialect/raw-parameter.js';
import type { Handle, Prepared } from '../driver.js';
import { rejected } from '../errors.js';

/** Runs a user's SQL once. `beforeWrite` is called with the bound values unless the statement only reads. */
export function runRawStatement(
  handle: Handle,
  sql: string,
  given: readonly unknown[],
  beforeWrite: (parameters: unknown[]) => void,
): RawResult {
  try {
    const parameters = given.map(rawParameter);
    const prepared = handle.prepare(sql).safeIntegers();
    if (!prepared.readonly) {
      beforeWrite(parameters);
    }
    return resultOf(prepared, parameters);
  } catch (error) {
    throw isMisuse(error) ? rejected(error) : error;
  }
}

export function rawRowCount({ changes, rows }: RawResult): number {
  return changes ?? rows.length;
}

function resultOf(prepared: Prepared, parameters: unknown[]): RawResult {
  if (!prepared.reader) {
    const { changes, lastInsertRowid } = prepared.run(parameters);
    return { columns: [], rows: [], changes, insertId: lastInsertRowid };
  }
  const rows = (prepared.raw().all(parameters) as unknown[][]).map((row) => row.map(narrowInteger));
  return {
    columns: prepared.columns().map(({ name }) => name),
    rows,
    changes: prepared.readonly ? undefined : rows.length,
  };
}

/** This is how the driver refuses several statements in one, or a parameter that it cannot bind. */
function isMisuse(error: unknown): error is Error {
  return isError(error) && (error.name === 'RangeError' || error.name === 'TypeError');
}

function narrowInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
