import { sql } from 'kysely';
import { isoText } from '../../../mapping/instant.js';
import { type Comparison, foldCase } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { BASE_TYPES } from '../types/column-types.js';
import { arrayText } from './array-text.js';
import { equalityKey, hasNativeOrder, holdsMicroseconds, isArray, sortKey, type TypedRef } from './keys.js';
import { storer, typed } from './parameters.js';

type Lists = ParameterSource<readonly (readonly unknown[])[]>;

/** The index ranges that a list of dates is searched in. Each of the first few has its own, and the last covers the rest. */
const INSTANT_RANGES = 8;

export function compare(ref: TypedRef, comparison: Comparison, value: ParameterSource): Sql {
  if (ref.column.type === 'datetime') {
    return compareInstant(ref, comparison, value as ParameterSource<Date>);
  }
  if (isArray(ref)) {
    return sql`${equalityKey(ref)} = ${parameter((values) => arrayText(value(values) as string))}`;
  }
  const key = comparison === '=' ? equalityKey(ref) : sortKey(ref);
  return sql`${key} ${sql.raw(comparison)} ${typed(ref.column, value)}`;
}

/** An existing column may hold microseconds. A Date stands for all those that are read as its millisecond. */
function compareInstant(ref: ColumnRef, comparison: Comparison, date: ParameterSource<Date>): Sql {
  const first = parameter((values) => isoText(date(values)));
  const last = parameter((values) => isoText(date(values)).replace('Z', '999Z'));
  if (comparison === '=') {
    return sql`${ref.sql} between ${first} and ${last}`;
  }
  return sql`${ref.sql} ${sql.raw(comparison)} ${comparison === '>' || comparison === '<=' ? last : first}`;
}

export function among(refs: readonly TypedRef[], lists: Lists): Sql {
  if (refs.length === 1) {
    const ref = refs[0]!;
    if (holdsArrays(ref)) {
      return amongArrays(ref, storedList(ref, lists, 0));
    }
    if (ref.column.type === 'datetime' && !ref.isExpression) {
      return amongInstants(ref, (values) => lists(values)[0] as readonly Date[]);
    }
    return sql`${equalityKey(ref)} = any(${typed(ref.column, storedList(ref, lists, 0), '[]')})`;
  }
  const arrays = refs.map(
    (ref, position) => sql`${parameter(storedList(ref, lists, position))}::${sql.raw(operandType(ref))}[]`,
  );
  return sql`(${sql.join(refs.map(equalityKey))}) in (select * from unnest(${sql.join(arrays)}))`;
}

/** An index serves the column, but not its truncation. So a column with microseconds is searched within each millisecond. */
function amongInstants(ref: TypedRef, dates: ParameterSource<readonly Date[]>): Sql {
  const texts = parameter((values) => dates(values).map(isoText));
  if (!holdsMicroseconds(ref.stored?.type)) {
    return sql`${ref.sql} = any(${texts})`;
  }
  const ranges = Array.from({ length: INSTANT_RANGES }, (_, place) => {
    const first = parameter((values) => rangeEdge(datesInRange(dates(values), place).at(0), 'Z'));
    const last = parameter((values) => rangeEdge(datesInRange(dates(values), place).at(-1), '999Z'));
    return sql`${ref.sql} between ${first} and ${last}`;
  });
  return sql`((${sql.join(ranges, sql` or `)}) and ${equalityKey(ref)} = any(${texts}))`;
}

function datesInRange(dates: readonly Date[], place: number): Date[] {
  const sorted = dates.toSorted((a, b) => a.getTime() - b.getTime());
  return place === INSTANT_RANGES - 1 ? sorted.slice(place) : sorted.slice(place, place + 1);
}

function rangeEdge(date: Date | undefined, ending: string): string | null {
  return date ? isoText(date).replace('Z', ending) : null;
}

function holdsArrays(ref: TypedRef): boolean {
  return !ref.isExpression && ref.stored?.type.endsWith('[]') === true;
}

/** There are no arrays of arrays, so each one is sent as text. */
function amongArrays(ref: TypedRef, list: ParameterSource): Sql {
  const { castName, isComparable } = ref.stored!;
  const comparesAsText = !isComparable && (ref.column.items ?? ref.column).type === 'text';
  const textType = isArray(ref) ? 'text[]' : 'text';
  const type = sql.raw(comparesAsText ? textType : castName);
  return sql`${equalityKey(ref)} in (select item::${type} from unnest(${parameter(list)}::text[]) item)`;
}

/** A `real` equals no `double precision` of the same digits, and an enum equals no text. */
function operandType(ref: TypedRef): string {
  return hasNativeOrder(ref) || ref.stored?.type === 'real' ? ref.stored!.castName : BASE_TYPES[ref.column.type];
}

function storedList({ column, isExpression }: ColumnRef, lists: Lists, position: number): ParameterSource {
  const store = storer(isExpression ? { ...column, items: undefined } : column);
  return store ? (values) => lists(values)[position]!.map(store) : (values) => lists(values)[position];
}

/** With a collation, it ignores case as that collation folds it. */
export function like(ref: ColumnRef, pattern: ParameterSource<string>, foldingCollation: string | undefined): Sql {
  if (foldingCollation === undefined) {
    return sql`${ref.sql}::text like ${parameter(pattern)}`;
  }
  const folded = sql`replace(lower(${ref.sql}::text collate ${sql.id(foldingCollation)}), 'ς', 'σ')`;
  return sql`${folded} like ${parameter((values) => foldCase(pattern(values)))}`;
}
