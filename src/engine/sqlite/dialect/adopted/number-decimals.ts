import { sql } from 'kysely';
import type { Comparison } from '../../../dialect/dialect.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../../dialect/sql-parts.js';
import { defineOnValue, numberedCall } from '../call-on-value.js';
import { type Keys, same } from '../keys.js';

// An adopted decimal may be stored as a float. What is read from it can differ from that float past the 15th digit, so
// an index finds the rows near a value, and the exact test settles those.

const NOISE = 1e-14;

/** The most places for which a float holds ten to that power exactly. */
const MAX_SCALE = 22;

/** The quick sum takes counts of the last digit up to this, so that 900 million rows cannot overflow it. */
const MAX_UNITS = 1e10;

export function isStoredAsNumber({ stored }: Keys, { entity, column, isExpression }: ColumnRef): boolean {
  return column.type === 'decimal' && !isExpression && stored.adopted.of(entity, column)?.isNumber === true;
}

/** The stored number. Text is no number that SQLite knows, so it is read, which fails. */
export function storedNumber(keys: Keys, ref: ColumnRef): Sql {
  return keys.spelled(ref, { type: 'decimal', isNumber: true }, Number).sql;
}

/** `exact` is the same test without an index. */
export function compareNumber(
  keys: Keys,
  ref: ColumnRef,
  comparison: Comparison,
  value: ParameterSource,
  exact: Sql,
): Sql {
  const number = storedNumber(keys, ref);
  const below = parameter((values) => moved(Number(value(values)), -1));
  const above = parameter((values) => moved(Number(value(values)), 1));
  if (comparison === '=') {
    return sql`(${number} between ${below} and ${above} and ${exact})`;
  }
  return comparison.startsWith('>')
    ? sql`(${number} >= ${below} and (${number} > ${above} or ${exact}))`
    : sql`(${number} <= ${above} and (${number} < ${below} or ${exact}))`;
}

/** Just past the noise around a number. */
function moved(number: number, direction: 1 | -1): number {
  return number * (1 + Math.sign(number) * direction * NOISE);
}

/** Whether the column is near any of the values. An index must start with it. */
export function isNearAny(ref: ColumnRef, list: ParameterSource<readonly unknown[]>): Sql {
  const numbers = parameter((values) => JSON.stringify(list(values).map(Number)));
  const stored = sql.id('mirrorm_stored', ref.column.name);
  const margin = sql.raw(`abs(mirrorm_given.value) * ${NOISE}`);
  return sql`${ref.sql} in (select ${stored} from json_each(${numbers}) as mirrorm_given
    cross join ${sql.id(ref.entity.table)} as mirrorm_stored
    on ${stored} between mirrorm_given.value - ${margin} and mirrorm_given.value + ${margin})`;
}

/** Sums in SQL the floats that stand for a whole count of the last digit, and the others in JavaScript. */
export function numberSum({ functions }: Keys, ref: ColumnRef): Sql | undefined {
  const { scale } = ref.column;
  if (scale === undefined || scale > MAX_SCALE) {
    return undefined;
  }
  const factor = sql.raw(`1e${scale}`);
  const units = sql`round(${ref.sql} * ${factor})`;
  const limit = sql.lit(MAX_UNITS / 10 ** scale);
  const isPlain = sql`(${units} / ${factor} = ${ref.sql} and ${ref.sql} between -${limit} and ${limit})`;
  const others = numberedCall('mirrorm_sum', defineOnValue(functions, ref, 'addend', same), ref.sql);
  const plain = sql`sum(cast(${units} as integer)) filter (where ${isPlain}) || ${sql.lit(`e-${scale}`)}`;
  return sql`mirrorm_add(${plain}, ${others} filter (where not ${isPlain}))`;
}
