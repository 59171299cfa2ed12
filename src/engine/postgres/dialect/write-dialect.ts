import { sql } from 'kysely';
import type { ColumnMeta } from '../../../entity/metadata.js';
import { shortestDecimal } from '../../../mapping/decimal.js';
import type { Convert } from '../../../mapping/value-check.js';
import { type ColumnRef, type ParameterSource, parameter, type Sql } from '../../dialect/sql-parts.js';
import type { WriteDialect } from '../../dialect/write-dialect.js';
import type { StoredColumns } from '../stored-columns.js';
import { exactnessCheck, holdsWholeNumbers, isCoarseFloat, timeStepOf } from '../write/exact-values.js';
import { advanceCounter } from '../write/key-counter.js';
import { roundingMarker } from '../write/rounding-refusal.js';
import { equalityKey, holdsMicroseconds, type TypedRef, toMilliseconds, withStoredType } from './keys.js';
import { storer, typed } from './parameters.js';

/** A bigint overflows at 2^63. Multiplied by this, a sum overflows at 2^53, where a number stops being exact. */
const SAFE_INTEGER_FACTOR = sql.lit(2 ** 10);

export function postgresWriteDialect(stored: StoredColumns): WriteDialect {
  return {
    maxParameters: 65_535,
    storer: (entity, column) => exactStorer(column, stored.typeOf(entity, column)),
    timeStep: (entity, column) => timeStepOf(stored.typeOf(entity, column) ?? ''),
    add: (ref, amount) => exactSum(ref, amount, stored.typeOf(ref.entity, ref.column)),
    unlessUnchanged: (ref, value) => unlessUnchanged(withStoredType(stored, ref), value),
    keyMatchesOneRow: (entity) =>
      stored.hasUniqueKey(entity) &&
      entity.primaryKey.every(
        (column) => column.type !== 'datetime' || !holdsMicroseconds(stored.typeOf(entity, column)),
      ),
    lockForUpdate: sql` for no key update`,
    isStoredAlike: (left, right) => sql`${left}::text collate "C" is not distinct from ${right}::text collate "C"`,
    reportsCascadedRows: true,
    insertTriggers: (entity) => stored.insertTriggers(entity),
    lastKey: ({ entity, column }) => lastKey(stored.tableName(entity), column),
    writesIndirectly: () => false,
    generatesKey: () => true,
    overridingKey: sql` overriding system value`,
    returningKey: (key) => sql` returning ${sql.id(key.name)}`,
    inInsertOrder: (rows) => rows,
    advanceCounter: (connection, advance) => advanceCounter(connection, stored.tableName(advance.entity), advance),
  };
}

/** The column's default drew the key in this session, whichever table the row went to. */
function lastKey(table: string, { name }: ColumnMeta): Sql {
  return sql`currval(pg_get_serial_sequence(${parameter(() => table)}, ${parameter(() => name)}))`;
}

function exactStorer(column: ColumnMeta, storedType: string | undefined): Convert | undefined {
  // An integer column refuses '2.00', although it holds that number.
  const store =
    column.type === 'decimal' && holdsWholeNumbers(storedType) ? (shortestDecimal as Convert) : storer(column);
  const check = storedType && exactnessCheck(column, storedType);
  if (!check) {
    return store;
  }
  return (value) => {
    check(value as never);
    return store ? store(value) : value;
  };
}

/** The amount has passed the column's storer, so in a column with a fixed scale the sum needs no rounding. */
function exactSum(ref: ColumnRef, amount: ParameterSource, storedType: string | undefined): Sql {
  if (isCoarseFloat(ref.column, storedType)) {
    return floatSum(ref, amount, storedType!);
  }
  const addend = ref.column.type === 'decimal' ? sql`${parameter(amount)}::numeric` : typed(ref.column, amount);
  const sum = sql`${ref.sql} + ${addend}`;
  return ref.column.type === 'integer' ? sql`(${sum}) * ${SAFE_INTEGER_FACTOR} / ${SAFE_INTEGER_FACTOR}` : sum;
}

/** Adds in decimal digits, and fails if the sum would not be read back from the floating-point type. */
function floatSum({ entity, column, sql: name }: ColumnRef, amount: ParameterSource, floatType: string): Sql {
  const sum = sql`(${name}::text::numeric + ${parameter(amount)}::numeric)`;
  const isExact = sql`${sum}::${sql.raw(floatType)}::text::numeric is not distinct from ${sum}`;
  const marker = sql.lit(roundingMarker(`${entity.name}.${column.property}`));
  return sql`case when (case when ${isExact} then 'true' else ${marker} end)::boolean then ${sum} end`;
}

function unlessUnchanged(ref: TypedRef, value: Sql): Sql {
  const isSame = readsAlike(ref, value);
  return isSame ? sql`case when ${isSame} then ${ref.sql} else ${value} end` : value;
}

/** Gives no test for a column whose values are read with all that they hold. */
function readsAlike(ref: TypedRef, value: Sql): Sql | undefined {
  const { column, sql: name, stored } = ref;
  if (column.items) {
    // A slice starts at 1, wherever the array does. Text items that are equal may still differ, as 'A' and 'a' in citext.
    const items = sql`(${equalityKey(ref)})[:]`;
    return column.items.type === 'datetime' ? sql`${items} = ${value}` : sql`${items}::text[] = ${value}::text[]`;
  }
  switch (column.type) {
    case 'datetime':
      return sql`${toMilliseconds(name)} = ${value}`;
    case 'json':
      // Parsed JSON has lost its spacing, and tells no JSON null from NULL.
      return sql`coalesce(${name}::jsonb, 'null') = coalesce(${value}::jsonb, 'null')`;
    case 'decimal':
      // Reading pads a number to the property's scale, and a column without a scale would keep those zeros.
      return column.scale !== undefined && stored?.type === 'numeric' ? sql`${name} = ${value}` : undefined;
    default:
      return undefined;
  }
}
