import type { Catalog } from '../../engine/schema/catalog.js';
import type { Column, Table } from '../../engine/schema/tables.js';
import { type ColumnMeta, type EntityMeta, embeddedAround } from '../../entity/metadata.js';
import type { Schema } from '../../entity/schema.js';
import { encoder } from '../../mapping/column-codec.js';
import type { ValueType } from '../../mapping/value-check.js';
import { constantDefault, defaultsToNow } from '../../validation/defaults.js';
import { enumLabels, namesOf, type WantedConstraint, wantedConstraints } from './wanted-constraints.js';

export interface WantedColumn extends Column {
  meta: ColumnMeta;
  /** Its type as this engine takes it. */
  valueType: ValueType;
  renamedFrom: readonly string[];
  /** For a required field of a nullable embedded object: the object's columns, and the field's default as SQL. */
  within?: { columns: readonly string[]; default: string | undefined };
}

/** The table that an entity asks for. */
export interface WantedTable extends Table {
  entity: EntityMeta;
  renamedFrom: readonly string[];
  columns: readonly WantedColumn[];
  constraints: readonly WantedConstraint[];
}

export function wantedTables(schema: Schema, catalog: Catalog): WantedTable[] {
  return schema.entities.map((entity) => ({
    entity,
    name: entity.table,
    schema: entity.schema,
    renamedFrom: entity.renamedFrom,
    columns: entity.columns.map((column) => wantedColumn(entity, column, catalog)),
    primaryKey: namesOf(entity.primaryKey),
    constraints: entity.readOnly ? [] : wantedConstraints(entity, schema, catalog),
  }));
}

function wantedColumn(entity: EntityMeta, meta: ColumnMeta, catalog: Catalog): WantedColumn {
  const column = {
    meta,
    valueType: catalog.storedType(meta),
    name: meta.name,
    renamedFrom: meta.renamedFrom,
    nullable: meta.storesNull,
    type: catalog.typeName(meta),
    increment: meta.generated === 'increment',
    default: defaultSql(meta, catalog),
    formula: meta.generated === 'always' ? meta.sql : undefined,
    labels: enumLabels(meta, catalog),
  };
  const around = meta.storesNull && embeddedAround(entity, meta).findLast((field) => field.nullable);
  if (!around) {
    return column;
  }
  // A default in the database would make the object appear in rows that have none.
  return {
    ...column,
    default: undefined,
    within: meta.nullable ? undefined : { columns: namesOf(around.columns), default: column.default },
  };
}

function defaultSql(meta: ColumnMeta, catalog: Catalog): string | undefined {
  if (meta.generated === 'byDefault' && meta.sql !== undefined) {
    return meta.sql;
  }
  if (defaultsToNow(meta)) {
    return catalog.now(meta);
  }
  const value = constantDefault(meta) ?? undefined;
  return value === undefined ? undefined : catalog.literal(meta, encoder(meta, 'store')(value));
}
