import type { ColumnMeta, FieldMeta } from '../../entity/metadata.js';
import type { Fields } from '../../mapping/rows/instantiate.js';
import { isRecord } from '../../mapping/value-kind.js';
import { defaultsToNow, fillDefaults } from '../../validation/defaults.js';
import type { Model } from '../model.js';

const coarseColumnsOfModel = new WeakMap<Model, readonly ColumnMeta[]>();

/** The present time, cut to what the column can hold. A finer one would be refused like any value that gets rounded. */
export function currentTime({ dialect, meta }: Model, column: ColumnMeta): Date {
  const now = Date.now();
  return new Date(now - (now % dialect.timeStep(meta, column)));
}

/** `fillDefaults` for some objects, with times that fit the real columns. */
export function fillStorableDefaults(model: Model, fields: readonly FieldMeta[], holders: readonly Fields[]): void {
  const hasCoarseTimes = coarseColumns(model).length > 0;
  for (const holder of holders) {
    if (hasCoarseTimes) {
      fillCoarseTimes(model, fields, holder);
    }
    fillDefaults(fields, holder);
  }
}

function fillCoarseTimes(model: Model, fields: readonly FieldMeta[], holder: Fields): void {
  for (const field of fields) {
    const value = holder[field.key];
    if (field.kind === 'embedded' && isRecord(value)) {
      fillCoarseTimes(model, field.fields, value);
    } else if (field.kind === 'column' && coarseColumns(model).includes(field)) {
      fillDefaults([field], holder, currentTime(model, field).getTime());
    }
  }
}

/** The columns that default to the present time, but cannot hold every millisecond. */
function coarseColumns(model: Model): readonly ColumnMeta[] {
  let columns = coarseColumnsOfModel.get(model);
  if (!columns) {
    const { meta, dialect } = model;
    columns = meta.columns.filter((column) => defaultsToNow(column) && dialect.timeStep(meta, column) > 1);
    coarseColumnsOfModel.set(model, columns);
  }
  return columns;
}
