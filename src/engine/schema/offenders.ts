import { isBytes } from '../../mapping/value-kind.js';

/** How many keys a refusal shows. */
export const SAMPLE_SIZE = 5;

/** The rows that stand in the way of a change, with the keys of a few. */
export interface Offenders {
  count: number;
  total: number;
  keyNames: readonly string[];
  keys: unknown[][];
}

/** Such as `2 of 1,204 rows hold NULL (id 17, 803)`. */
export function describeOffenders({ count, total, keyNames, keys }: Offenders, fault: string): string {
  const more = count > keys.length ? ', …' : '';
  const sample = keyNames.length > 0 ? ` (${tuple(keyNames)} ${keys.map(tuple).join(', ')}${more})` : '';
  return `${count.toLocaleString('en')} of ${total.toLocaleString('en')} rows ${fault}${sample}`;
}

function tuple(values: readonly unknown[]): string {
  const text = values.map(shown).join(', ');
  return values.length > 1 ? `(${text})` : text;
}

function shown(value: unknown): string {
  return String(isBytes(value) ? Buffer.from(value).toString('hex') : value).slice(0, 60);
}
