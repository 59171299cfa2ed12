import type { SoughtTable } from '../../../schema/catalog.js';
import type { TableNames } from '../table-names.js';

/** Printing an expression waits for a lock on its table `t`, so only those of the tables in `$3` are printed. */
export const printed = (call: string): string => `case when $3::text[] is null or t.relname = any($3) then ${call} end`;

/** The parameters for `OUR_TABLES` and `printed`. */
export function scopeFor(
  tableNames: TableNames,
  sought: readonly SoughtTable[],
  expressions: 'all' | 'sought',
): unknown[] {
  tableNames.learn(sought);
  const detailed = expressions === 'all' ? null : sought.flatMap(namesOf).map((name) => tableNames.bare(name));
  return [...tableNames.scope, detailed];
}

export function namesOf({ name, renamedFrom }: SoughtTable): string[] {
  return [name, ...renamedFrom];
}
