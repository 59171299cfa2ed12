import { isDate } from '../../../mapping/value-kind.js';

/** The driver binds every number as a float, which would make `7 / ?` differ from PostgreSQL and store 1 as '1.0'. */
export function rawParameter(value: unknown): unknown {
  if (typeof value === 'boolean' || Number.isSafeInteger(value)) {
    return BigInt(value as number);
  }
  return isDate(value) ? value.toISOString() : value;
}
