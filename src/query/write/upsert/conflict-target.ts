import { sql } from 'kysely';
import type { Sql } from '../../../engine/dialect/sql-parts.js';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { isUnique } from '../../../entity/resolve-joins.js';
import type { Model } from '../../model.js';

/** The unique columns that tell whether a row exists. */
export interface ConflictTarget {
  columns: readonly ColumnMeta[];
  /** For a partial index, the SQL that says which rows it covers. */
  where: string | undefined;
}

/** Gives `undefined` unless the entity declares these columns unique, for all rows or for some. */
export function conflictTarget(model: Model, columns: readonly ColumnMeta[]): ConflictTarget | undefined {
  if (columns.length > 0 && isUnique(model.meta, columns)) {
    return { columns, where: undefined };
  }
  const partial = model.meta.indexes.filter(
    ({ unique, parts }) =>
      unique && parts.length === columns.length && parts.every(({ column }) => column && columns.includes(column)),
  );
  if (partial.length > 1) {
    const names = columns.map(({ property }) => property).join(' and ');
    throw model.error(`several partial indexes make ${names} unique, and no one of them tells whether a row exists`);
  }
  return partial[0] && { columns, where: partial[0].where };
}

/** The rows that the target covers, as conditions. The line break ends a comment that the SQL may end in. */
export function coveredRows({ where }: ConflictTarget): Sql[] {
  return where === undefined ? [] : [sql.raw(`(${where}\n)`)];
}

export function onConflict(target: ConflictTarget): Sql {
  const names = sql.join(target.columns.map(({ name }) => sql.id(name)));
  const [covered] = coveredRows(target);
  return covered ? sql` on conflict (${names}) where ${covered}` : sql` on conflict (${names})`;
}
