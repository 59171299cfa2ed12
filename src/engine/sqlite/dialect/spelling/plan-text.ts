import { isSign, tokenize } from '../../../sql-text.js';
import type { Handle } from '../../driver.js';

/** The steps by which SQLite would run a statement, whatever its parameters are. */
export function planText(handle: Handle, sql: string): string {
  const parameters = [...tokenize(sql, true)].filter((token) => isSign(token, '?')).map(() => null);
  const steps = handle.prepare(`explain query plan ${sql}`).raw().all(parameters) as unknown[][];
  return steps.map((step) => step.at(-1)).join('\n');
}
