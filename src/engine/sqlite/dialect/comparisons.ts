import { sql } from 'kysely';
import { isBytes } from '../../../mapping/value-kind.js';
import type { Comparison } from '../../dialect/dialect.js';
import type { KeyLists } from '../../dialect/include-dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { type Keys, same } from './keys.js';

export function compare(keys: Keys, ref: ColumnRef, comparison: Comparison, value: ParameterSource): Sql {
  const key = comparison === '=' ? keys.forLookup(ref) : keys.of(ref, 'order');
  // Both sides are numbers already, and a bigint would cost an allocation on the hottest path.
  const spell = ref.column.type === 'integer' ? same : key.spell;
  return sql`${key.sql} ${sql.raw(comparison)} ${parameter((values) => spell(value(values)))}`;
}

/** The tuples are bound as one JSON list, so that any number of them share a statement. */
export function among(keys: Keys, refs: readonly ColumnRef[], lists: KeyLists): Sql {
  const tested =
    refs.length === 1
      ? keys.forLookup(refs[0]!).sql
      : sql`(${sql.join(refs.map((ref) => keys.of(ref, 'equality').sql))})`;
  return sql`${tested} in (select ${sql.join(jsonItems(refs))} from ${jsonRows(keys, refs, lists)})`;
}

/** The tuples as rows with the columns `k0`, `k1`, … Gives nothing where an index may be unable to find them. */
export function keyRows(keys: Keys, refs: readonly ColumnRef[], lists: KeyLists): Sql | undefined {
  if (!refs.every(({ entity, column }) => keys.stored.comparesAsStored(entity, column, 'equality'))) {
    return undefined;
  }
  const items = jsonItems(refs).map((item, position) => sql`${item} as ${sql.raw(`k${position}`)}`);
  return sql`select ${sql.join(items)} from ${jsonRows(keys, refs, lists)}`;
}

function jsonItems(refs: readonly ColumnRef[]): Sql[] {
  return refs.map((ref, position) => fromJsonItem(ref, refs.length === 1 ? 'value' : `value ->> ${position}`));
}

function jsonRows(keys: Keys, refs: readonly ColumnRef[], lists: KeyLists): Sql {
  const spellers = refs.map((ref) => keys.of(ref, 'equality').spell);
  const tuples = parameter((values) =>
    jsonTuples(lists(values).map((list, position) => list.map((value) => toJsonItem(spellers[position]!(value))))),
  );
  return sql`json_each(${tuples})`;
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
