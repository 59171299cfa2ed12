import type { ColumnMeta } from '../../../entity/metadata.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { operand } from '../../call.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { ANY_ROW, readRow, rowByKey } from '../one-row.js';

/** A hole in an array counts as `undefined`, so that it is refused rather than passed over. */
export function oneOrMany(given: unknown): unknown[] {
  return Array.isArray(given) ? Array.from(given) : [given];
}

/**
 * The values that make the `pointing` columns of another entity point at a row, by their properties. The row is an
 * instance or a key. A key costs a read where the `referenced` columns are not part of it.
 */
export async function foreignKeyTo(
  session: Session,
  model: Model,
  row: unknown,
  referenced: readonly ColumnMeta[],
  pointing: readonly ColumnMeta[],
): Promise<Fields> {
  let source = row as Fields;
  if (!model.isInstance(row)) {
    const byKey = rowByKey(model, row, ANY_ROW);
    source = referenced.every(({ primary }) => primary) ? byKey.key : await readRow(session, byKey);
  }
  const values: Fields = {};
  for (const [position, { property, path }] of referenced.entries()) {
    const value = valueAt(source, path);
    // This refuses a missing or bad value in the name of the row's own entity.
    operand(model, model.accessor(property), value);
    values[pointing[position]!.property] = value;
  }
  return values;
}
