import type { TableRecord } from './records.js';

/**
 * What a migration file does to a table's record. It holds only the difference, so that files from two branches add up
 * in either order.
 */
export interface RecordChange extends TableRecord {
  /** The table's name before, if the file renames it. */
  from?: string;
  /** The columns and constraints to forget. */
  without?: { columns: readonly string[]; constraints: readonly string[] };
}

const EMPTY: TableRecord = { columns: [], constraints: [] };

export function recordChange(before: TableRecord = EMPTY, after: TableRecord): RecordChange {
  const known = before.columns.map((column) => JSON.stringify(column));
  const without = {
    columns: before.columns
      .map(({ name }) => name)
      .filter((name) => !after.columns.some((column) => column.name === name)),
    constraints: before.constraints.filter((name) => !after.constraints.includes(name)),
  };
  return {
    columns: after.columns.filter((column) => !known.includes(JSON.stringify(column))),
    constraints: after.constraints.filter((name) => !before.constraints.includes(name)),
    ...(`${before.formerly}` === `${after.formerly}` ? {} : { formerly: after.formerly ?? [] }),
    ...(without.columns.length + without.constraints.length > 0 ? { without } : {}),
  };
}

export function changedRecord(before: TableRecord = EMPTY, change: RecordChange): TableRecord {
  const { without, formerly = before.formerly } = change;
  const replaced = [...change.columns.map(({ name }) => name), ...(without?.columns ?? [])];
  const constraints = before.constraints.filter((name) => !without?.constraints.includes(name));
  return tableRecord(
    [...before.columns.filter(({ name }) => !replaced.includes(name)), ...change.columns],
    [...constraints, ...change.constraints],
    formerly,
  );
}

/** A record in its one spelling, so that equal ones have equal JSON. */
export function tableRecord(
  columns: TableRecord['columns'],
  constraints: readonly string[],
  formerly?: readonly string[],
): TableRecord {
  const sorted = columns.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return { columns: sorted, constraints: [...new Set(constraints)].sort(), ...(formerly?.length ? { formerly } : {}) };
}
