import { sql } from 'kysely';
import { isoText } from '../../../mapping/instant.js';
import { type Comparison, foldCase } from '../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import { BASE_TYPES } from '../column-types.js';
import { arrayText } from './array-text.js';
import { equalityKey, hasNativeOrder, isArray, sortKey, type TypedRef } from './keys.js';
import { storer, typed } from './parameters.js';

type Lists = ParameterSource<readonly (readonly unknown[])[]>;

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
    return sql`${equalityKey(ref)} = any(${typed(ref.column, storedList(ref, lists, 0), '[]')})`;
  }
  const arrays = refs.map(
    (ref, position) => sql`${parameter(storedList(ref, lists, position))}::${sql.raw(operandType(ref))}[]`,
  );
  return sql`(${sql.join(refs.map(equalityKey))}) in (select * from unnest(${sql.join(arrays)}))`;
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
