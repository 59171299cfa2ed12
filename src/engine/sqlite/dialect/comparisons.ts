import { sql } from 'kysely';
import { isBytes } from '../../../mapping/value-kind.js';
import { type Comparison, foldCase } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { type Keys, same } from './keys.js';

export function compare(keys: Keys, ref: ColumnRef, comparison: Comparison, value: ParameterSource): Sql {
  const key = keys.of(ref, comparison === '=' ? 'equality' : 'order');
  // Both sides are numbers already, and a bigint would cost an allocation on the hottest path.
  const spell = ref.column.type === 'integer' ? same : key.spell;
  return sql`${key.sql} ${sql.raw(comparison)} ${parameter((values) => spell(value(values)))}`;
}

/** The tuples are bound as one JSON list, so that any number of them share a statement. */
export function among(
  keys: Keys,
  refs: readonly ColumnRef[],
  lists: ParameterSource<readonly (readonly unknown[])[]>,
): Sql {
  const columns = refs.map((ref) => keys.of(ref, 'equality'));
  const items = refs.map((ref, position) => fromJsonItem(ref, refs.length === 1 ? 'value' : `value ->> ${position}`));
  const tuples = parameter((values) =>
    jsonTuples(lists(values).map((list, position) => list.map((value) => toJsonItem(columns[position]!.spell(value))))),
  );
  return sql`(${sql.join(columns.map((key) => key.sql))}) in (select ${sql.join(items)} from json_each(${tuples}))`;
}

function jsonTuples(lists: readonly string[][]): string {
  const first = lists[0]!;
  const tuples = lists.length === 1 ? first : first.map((_, row) => `[${lists.map((list) => list[row]).join()}]`);
  return `[${tuples.join()}]`;
}

function toJsonItem(value: unknown): string {
  if (isBytes(value)) {
    return `"${Buffer.from(value).toString('hex')}"`;
  }
  return typeof value === 'bigint' ? String(value) : JSON.stringify(value);
}

function fromJsonItem({ column }: ColumnRef, item: string): Sql {
  if (column.type === 'blob') {
    return sql.raw(`unhex(${item})`);
  }
  return sql.raw(column.type === 'real' ? `cast(${item} as real)` : item);
}

/** SQLite's LIKE ignores the case of ASCII letters, and of no others. GLOB never ignores case, so it is used instead. */
export function like(ref: ColumnRef, pattern: ParameterSource<string>, ignoreCase: boolean): Sql {
  if (ignoreCase) {
    return sql`mirrorm_fold(${ref.sql}) glob ${parameter((values) => globPattern(foldCase(pattern(values))))}`;
  }
  return sql`${ref.sql} glob ${parameter((values) => globPattern(pattern(values)))}`;
}

function globPattern(likePattern: string): string {
  return likePattern.replace(/\\(.)|[%_*?[]/gs, (match, escaped: string | undefined) => {
    if (match === '%' || match === '_') {
      return match === '%' ? '*' : '?';
    }
    const literal = escaped ?? match;
    return '*?['.includes(literal) ? `[${literal}]` : literal;
  });
}
