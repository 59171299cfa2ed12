import type { ColumnMeta } from '../entity/metadata.js';
import type { ColumnType } from '../entity/options.js';
import type { Engine } from './engine.js';

const SHARED = {
  text: 'string',
  integer: 'number',
  real: 'number',
  bigint: 'number | bigint',
  date: 'string',
  uuid: 'string',
};

const NATIVE: Record<Engine['name'], Record<ColumnType, string>> = {
  sqlite: { ...SHARED, decimal: 'string', boolean: 'number', datetime: 'string', json: 'string', blob: 'Uint8Array' },
  postgres: { ...SHARED, decimal: 'string', boolean: 'boolean', datetime: 'Date', json: 'unknown', blob: 'Uint8Array' },
};

/** The TypeScript type in which raw SQL gives the values of a column that mirrorm made. */
export function nativeType(engine: Engine['name'], { type, format, items }: ColumnMeta): string {
  if (items && engine === 'postgres') {
    return 'unknown[]';
  }
  return engine === 'sqlite' && format?.startsWith('unix') ? 'number' : NATIVE[engine][type];
}
