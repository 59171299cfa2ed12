import type { ValueType } from '../../../mapping/value-check.js';
import type { Catalog } from '../../schema/catalog.js';
import { foldAscii, quoteText } from '../../sql-text.js';
import { fits, storerFor, typeName, typeOf } from '../column-types.js';
import { detectType } from './detect-type.js';
import { inspect, schemaObjects } from './inspect.js';
import { converted, render } from './render.js';
import { guardScript } from './script-guard.js';

const NOW = {
  iso: "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')",
  sql: "datetime('now')",
  unix: 'unixepoch()',
  unixms: "CAST(round(unixepoch('subsec') * 1000) AS INTEGER)",
};

function literal(type: ValueType, value: unknown): string {
  const stored = storerFor(type, 'none')?.(value) ?? value;
  if (stored instanceof Uint8Array) {
    return `x'${Buffer.from(stored).toString('hex')}'`;
  }
  if (typeof stored !== 'string') {
    return String(stored);
  }
  // Line ends are spelled out so that a migration file means the same however it is saved.
  return stored.includes('\r') ? `CAST(${literal({ type: 'blob' }, Buffer.from(stored))} AS TEXT)` : quoteText(stored);
}

export const sqliteCatalog: Catalog = {
  bracketsQuote: true,
  foldName: foldAscii,
  typeName: (type, table) => typeName(type, table?.strict),
  typeOf,
  fits,
  literal,
  now: ({ type, format }) => (type === 'date' ? "date('now')" : NOW[format ?? 'iso']),
  converted,
  inspect,
  // A trigger may share its name with a table.
  definitions: async (connection) =>
    new Map(
      (await schemaObjects(connection)).map(({ type, name, sql }) => [type === 'trigger' ? `\0${name}` : name, sql]),
    ),
  detectType,
  render: async (connection, lists) => render(connection ? await schemaObjects(connection) : [], lists),
  prepare: () => {},
  // A migration that writes holds the only write lock already.
  lockTable: () => {},
  guard: guardScript,
};
