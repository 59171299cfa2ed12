import { sql } from 'kysely';
import type { Convert } from '../../../mapping/value-check.js';
import { isBytes } from '../../../mapping/value-kind.js';
import type { Comparison } from '../../dialect/dialect.js';
import type { KeyLists } from '../../dialect/include-dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { adoptedKey } from './adopted/adopted-keys.js';
import { compareNumber, isNearAny, isStoredAsNumber } from './adopted/number-decimals.js';
import { type Key, type Keys, same } from './keys.js';

export function compare(keys: Keys, ref: ColumnRef, comparison: Comparison, value: ParameterSource): Sql {
  const usual = (): Key => (comparison === '=' ? keys.forLookup(ref) : keys.of(ref, 'order'));
  if (isStoredAsNumber(keys, ref)) {
    return compareNumber(keys, ref, comparison, value, compareKey(usual(), comparison, value));
  }
  const key = adoptedKey(keys, ref) ?? usual();
  // Both sides are numbers already, and a bigint would cost an allocation on the hottest path.
  return compareKey(ref.column.type === 'integer' ? { ...key, spell: same } : key, comparison, value);
}

function compareKey(key: Key, comparison: Comparison, value: ParameterSource): Sql {
  const { spell, spellHighest } = key;
  const bound = (spellBound: Convert): Sql => parameter((values) => spellBound(value(values)));
  if (spellHighest && comparison === '=') {
    return sql`${key.sql} between ${bound(spell)} and ${bound(spellHighest)}`;
  }
  const passesEquals = comparison === '>' || comparison === '<=';
  return sql`${key.sql} ${sql.raw(comparison)} ${bound((passesEquals && spellHighest) || spell)}`;
}

/** The tuples are bound as one JSON list, so that any number of them share a statement. */
export function among(keys: Keys, refs: readonly ColumnRef[], lists: KeyLists): Sql {
  if (refs.length === 1) {
    return amongValues(keys, refs[0]!, lists);
  }
  const parts = refs.map((ref) => keys.of(ref, 'equality'));
  const tested = sql.join(parts.map((part) => part.sql));
  return sql`(${tested}) in (select ${sql.join(jsonItems(refs))} from ${jsonRows(parts, lists)})`;
}

function amongValues(keys: Keys, ref: ColumnRef, lists: KeyLists): Sql {
  const isInList = (key: Key): Sql => sql`${key.sql} in (select ${jsonItems([ref])[0]} from ${jsonRows([key], lists)})`;
  const adopted = adoptedKey(keys, ref);
  if (adopted && !adopted.spellHighest && !isStoredAsNumber(keys, ref)) {
    return isInList(adopted);
  }
  const exact = isInList(keys.forLookup(ref));
  if (!adopted || !keys.stored.leadsIndex(ref.entity, ref.column)) {
    return exact;
  }
  const list: ParameterSource<readonly unknown[]> = (values) => lists(values)[0]!;
  return sql`(${adopted.spellHighest ? isWithinTimes(adopted, list) : isNearAny(ref, list)} and ${exact})`;
}

/** A list of times is compared by the millisecond, which an index of microseconds serves only as a range. */
function isWithinTimes(key: Key, list: ParameterSource<readonly unknown[]>): Sql {
  const end =
    (pick: (a: number, b: number) => number): ParameterSource =>
    (values) => {
      const times = list(values).map(Number);
      return new Date(times.reduce((a, b) => pick(a, b), times[0] ?? 0));
    };
  return sql`${compareKey(key, '>=', end(Math.min))} and ${compareKey(key, '<=', end(Math.max))}`;
}

/** The tuples as rows with the columns `k0`, `k1`, … Gives nothing where an index may be unable to find them. */
export function keyRows(keys: Keys, refs: readonly ColumnRef[], lists: KeyLists): Sql | undefined {
  if (!refs.every(({ entity, column }) => keys.stored.comparesAsStored(entity, column, 'equality'))) {
    return undefined;
  }
  const parts = refs.map((ref) => keys.of(ref, 'equality'));
  const items = jsonItems(refs).map((item, position) => sql`${item} as ${sql.raw(`k${position}`)}`);
  return sql`select ${sql.join(items)} from ${jsonRows(parts, lists)}`;
}

function jsonItems(refs: readonly ColumnRef[]): Sql[] {
  return refs.map((ref, position) => fromJsonItem(ref, refs.length === 1 ? 'value' : `value ->> ${position}`));
}

function jsonRows(parts: readonly Key[], lists: KeyLists): Sql {
  const tuples = parameter((values) =>
    jsonTuples(lists(values).map((list, position) => list.map((value) => toJsonItem(parts[position]!.spell(value))))),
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
